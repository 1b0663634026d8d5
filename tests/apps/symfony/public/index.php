<?php

require __DIR__.'/../app.php';

(new App\Kernel('prod', false))->handle(Symfony\Component\HttpFoundation\Request::createFromGlobals())->send();
