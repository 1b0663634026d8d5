<?php

// Makes the tables and two accounts, and then serves.

putenv('APP_FOLDER='.getcwd());
require __DIR__.'/app.php';

$db = App\Users::connect();
$db->executeStatement(<<<'SQL'
    CREATE TABLE "user" (id serial PRIMARY KEY, email varchar(180) NOT NULL UNIQUE, roles json NOT NULL DEFAULT '[]',
        password varchar(255) NOT NULL, enabled boolean NOT NULL DEFAULT true);
    CREATE TABLE reset_password_request (user_id int NOT NULL REFERENCES "user", selector varchar(20), hashed_token varchar(100));
    CREATE TABLE rememberme_token (series varchar(88) PRIMARY KEY, value varchar(88) NOT NULL, lastUsed timestamp NOT NULL,
        class varchar(100) NOT NULL, username varchar(200) NOT NULL)
    SQL);
$hash = (new Symfony\Component\PasswordHasher\Hasher\NativePasswordHasher())->hash(getenv('FIRST_PASSWORD'));
foreach (['t@example.com', 'other@example.com'] as $email) {
    $db->insert('"user"', ['email' => $email, 'password' => $hash]);
}

require __DIR__.'/../serve.php';
