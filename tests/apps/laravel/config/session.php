<?php

return [
    'driver' => env('SESSION_DRIVER', 'database'),
    'table' => 'sessions',
    'files' => storage_path('framework/sessions'),
    'cookie' => 'laravel_session',
    'lifetime' => 120,
    'expire_on_close' => false,
    'lottery' => [0, 100],
    'path' => '/',
    'domain' => null,
    'secure' => false,
];
