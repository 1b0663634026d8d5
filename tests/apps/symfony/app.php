<?php

// A Symfony app with its own login and persistent remember-me, in the working folder. Debian has
// no ResetPasswordBundle, so two routes stand in for it, on its table.

namespace App;

use Doctrine\DBAL\{Connection, DriverManager};
use Symfony\Bridge\Doctrine\Security\RememberMe\DoctrineTokenProvider;
use Symfony\Bundle\FrameworkBundle\{FrameworkBundle, Kernel\MicroKernelTrait};
use Symfony\Bundle\SecurityBundle\SecurityBundle;
use Symfony\Component\DependencyInjection\Loader\Configurator\ContainerConfigurator;
use Symfony\Component\HttpFoundation\{Request, Response};
use Symfony\Component\PasswordHasher\Hasher\NativePasswordHasher;
use Symfony\Component\Routing\Loader\Configurator\RoutingConfigurator;
use Symfony\Component\Security\Core\Exception\UserNotFoundException;
use Symfony\Component\Security\Core\Security;
use Symfony\Component\Security\Core\User\{InMemoryUser, UserInterface, UserProviderInterface};

require 'Symfony/Bundle/FrameworkBundle/autoload.php';
require 'Symfony/Bundle/SecurityBundle/autoload.php';
require 'Symfony/Bridge/Doctrine/autoload.php';
require 'Doctrine/DBAL/autoload.php';

class Users implements UserProviderInterface
{
    public static function connect(): Connection
    {
        return DriverManager::getConnection(['url' => getenv('DATABASE_URL')]);
    }

    public function loadUserByIdentifier(string $email): UserInterface
    {
        $hash = self::connect()->fetchOne('SELECT password FROM "user" WHERE email = ? AND enabled', [$email]);

        return $hash ? new InMemoryUser($email, $hash, ['ROLE_USER']) : throw new UserNotFoundException();
    }

    public function loadUserByUsername(string $email): UserInterface
    {
        return $this->loadUserByIdentifier($email);
    }

    public function refreshUser(UserInterface $user): UserInterface
    {
        return $this->loadUserByIdentifier($user->getUserIdentifier());
    }

    public function supportsClass(string $class): bool
    {
        return $class === InMemoryUser::class;
    }
}

class Kernel extends \Symfony\Component\HttpKernel\Kernel
{
    use MicroKernelTrait;

    public function registerBundles(): array
    {
        return [new FrameworkBundle(), new SecurityBundle()];
    }

    public function getProjectDir(): string
    {
        return getenv('APP_FOLDER');
    }

    protected function configureContainer(ContainerConfigurator $container): void
    {
        $services = $container->services()->defaults()->autowire();
        $services->set(Users::class);
        $services->set(Connection::class)->factory([Users::class, 'connect']);
        $services->set(DoctrineTokenProvider::class);
        $container->extension('framework', [
            'secret' => 'only for tests',
            'session' => ['storage_factory_id' => 'session.storage.factory.native'],
        ]);
        $container->extension('security', [
            'enable_authenticator_manager' => true,
            'password_hashers' => [InMemoryUser::class => 'auto'],
            'providers' => ['users' => ['id' => Users::class]],
            'firewalls' => ['main' => [
                'form_login' => ['check_path' => '/login', 'username_parameter' => 'email', 'password_parameter' => 'password'],
                'remember_me' => [
                    'secret' => '%kernel.secret%',
                    'always_remember_me' => true,
                    'token_provider' => DoctrineTokenProvider::class,
                ],
            ]],
        ]);
    }

    protected function configureRoutes(RoutingConfigurator $routes): void
    {
        $routes->add('home', '/')->controller([$this, 'page']);
        $routes->add('login', '/login')->controller([$this, 'page']);
        $routes->add('me', '/me')->controller([$this, 'me']);
        $routes->add('ask', '/reset-password')->controller([$this, 'ask']);
        $routes->add('reset', '/reset-password/reset/{token}')->controller([$this, 'reset']);
    }

    public function page(): Response
    {
        return new Response('the app');
    }

    public function me(Security $security): Response
    {
        return new Response($security->getUser()?->getUserIdentifier());
    }

    public function ask(Request $request): Response
    {
        $token = bin2hex(random_bytes(10));
        Users::connect()->executeStatement(
            "INSERT INTO reset_password_request SELECT id, ?, '' FROM \"user\" WHERE email = ?",
            [$token, $request->get('email')],
        );
        file_put_contents($this->getProjectDir().'/link', "/reset-password/reset/$token");

        return new Response();
    }

    public function reset(Request $request, string $token): Response
    {
        Users::connect()->executeStatement(
            'UPDATE "user" SET password = ? FROM reset_password_request WHERE id = user_id AND selector = ?',
            [(new NativePasswordHasher())->hash($request->get('password', '')), $token],
        );

        return new Response();
    }
}
