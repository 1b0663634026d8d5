<?php

// Becomes the server for the app whose start.php includes this.

$address = '127.0.0.1:'.getenv('PORT');
if (getenv('FASTCGI')) {
    pcntl_exec('/usr/bin/env', ['php-cgi', '-b', $address]);
}
pcntl_exec(PHP_BINARY, ['-S', $address, '-t', dirname(get_included_files()[0]).'/public']);
