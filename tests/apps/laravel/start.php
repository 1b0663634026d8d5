<?php

// Makes the folder, the stock tables and two accounts, and then serves.

use App\Models\User;
use Illuminate\Database\Schema\Blueprint;
use Illuminate\Support\Facades\{Hash, Schema};

putenv('APP_FOLDER='.getcwd());
symlink(__DIR__.'/config', 'config');
mkdir('bootstrap/cache', recursive: true);
mkdir('storage/framework/sessions', recursive: true);
$app = require __DIR__.'/app.php';
$app->instance('request', Illuminate\Http\Request::create('/'));
$app->make(Illuminate\Contracts\Http\Kernel::class)->bootstrap();

Schema::create('users', function (Blueprint $table) {
    $table->id();
    $table->string('email')->unique();
    $table->string('password');
    $table->rememberToken();
    $table->timestamps();
    $table->softDeletes();
});
Schema::create('password_resets', function (Blueprint $table) {
    $table->string('email')->index();
    $table->string('token');
    $table->timestamp('created_at')->nullable();
});
Schema::create('sessions', function (Blueprint $table) {
    $table->string('id')->primary();
    $table->foreignId('user_id')->nullable()->index();
    $table->string('ip_address', 45)->nullable();
    $table->text('user_agent')->nullable();
    $table->text('payload');
    $table->integer('last_activity')->index();
});
foreach (['t@example.com', 'other@example.com'] as $email) {
    User::create(['email' => $email, 'password' => Hash::make(getenv('FIRST_PASSWORD'))]);
}

require __DIR__.'/../serve.php';
