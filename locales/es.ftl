### A model-written translation of en.ftl. No native speaker has reviewed it.

## Answers

status-link-sent = ¡Te hemos enviado el enlace para restablecer tu contraseña!
status-reset = ¡Tu contraseña se ha restablecido!
status-changed = ¡Tu contraseña se ha cambiado!
error-more =
    { $count ->
        [one] (y { $count } error más)
       *[other] (y { $count } errores más)
    }
error-token-required = Falta el token.
error-email-required = Escribe tu dirección de correo.
error-email-invalid = Escribe una dirección de correo válida.
error-password-required = Escribe una contraseña.
error-password-unconfirmed = Las dos contraseñas no coinciden.
error-password-string = La contraseña debe ser un texto.
error-password-short = La contraseña debe tener al menos { $count } caracteres.
error-password-long = La contraseña no puede superar los { $count } bytes. Las letras con tilde y los emojis ocupan hasta 4 bytes cada uno.
error-password-nul = La contraseña no puede contener el carácter NUL.
error-password-mixed-case = La contraseña debe contener al menos una mayúscula y una minúscula.
error-password-letters = La contraseña debe contener al menos una letra.
error-password-symbols = La contraseña debe contener al menos un símbolo.
error-password-numbers = La contraseña debe contener al menos un número.
error-password-common = Esta contraseña es demasiado común. Elige otra.
error-password-numeric = La contraseña no puede tener solo números.
error-password-personal = Esta contraseña se parece demasiado a tu nombre, a tu correo o al nombre de este sitio. Elige otra.
error-password-current = Esta es tu contraseña actual. Elige otra.
error-password-leaked = Esta contraseña ha aparecido en una filtración de datos. Elige otra.
error-password-refused = No se ha aceptado esa contraseña. Elige otra.
error-unknown-account = No encontramos ninguna cuenta con esa dirección.
error-throttled = Espera un poco antes de volver a intentarlo.
error-token-invalid = Este token de restablecimiento no es válido.
error-account-stuck = No podemos cambiar la contraseña de esta cuenta, así que sigue igual. Ponte en contacto con el servicio de asistencia.
error-code = El código es incorrecto o ha caducado. Revísalo o usa el enlace del correo.
error-credentials = El correo o la contraseña no son correctos.
error-current-password-required = Escribe tu contraseña actual.
error-current-password-wrong = La contraseña es incorrecta.
error-sign-in-attempts = Demasiados intentos. Vuelve a intentarlo dentro de { $count } s.
error-unauthenticated = No has iniciado sesión.
error-origin = Esta solicitud viene de otro sitio, cuyo origen no está permitido.
error-not-local = La bandeja solo se abre en este equipo, en localhost y sin proxy.
error-not-found = No hay nada en esta dirección.
error-method = Esta dirección no admite ese tipo de solicitud.
error-too-slow = La solicitud tardó demasiado en llegar.
error-too-large = La solicitud es demasiado grande o tiene demasiados campos.
error-too-many = Han llegado demasiadas solicitudes desde tu red. Vuelve a intentarlo dentro de { $count ->
        [one] { $count } segundo
       *[other] { $count } segundos
    }.
error-unavailable = Ahora mismo no podemos hacerlo. Vuelve a intentarlo en un momento.
error-unconfirmed = No hemos podido confirmar que tu contraseña se haya cambiado. Intenta iniciar sesión con la nueva. Si no funciona, vuelve a abrir tu enlace en un momento: en ese caso sigue siendo válido.
error-earlier-attempt = Un intento anterior de cambiar esta contraseña aún puede completarse, así que esta no se ha guardado. Dentro de un minuto, intenta iniciar sesión con la contraseña de aquel intento. Si no funciona, vuelve a abrir tu enlace.

## Shared by pages and mail

support = ¿Necesitas ayuda?
username = Tu nombre de usuario
seconds =
    { $count ->
        [one] { $count } segundo
       *[other] { $count } segundos
    }
minutes =
    { $count ->
        [one] { $count } minuto
       *[other] { $count } minutos
    }
hours =
    { $count ->
        [one] { $count } hora
       *[other] { $count } horas
    }
days = { $count } días

## Pages

page-title-error = Error:
page-email = Correo electrónico
page-password = Contraseña
page-show = Mostrar
page-hide = Ocultar
page-caps-lock = Bloq Mayús está activado.
page-back = Volver al inicio de sesión
page-ask = ¿Olvidaste tu contraseña?
page-ask-intro = Escribe tu correo y te enviaremos un enlace para elegir una nueva.
page-ask-button = Enviarme un enlace
page-sent = Revisa tu correo
page-sent-again = Enviado de nuevo. Revisa tu correo
page-sent-again-private = Solicitado de nuevo. Revisa tu correo
page-sent-intro = El enlace para elegir una contraseña nueva va de camino a:
page-sent-intro-private = Si esta dirección tiene una cuenta, el enlace para elegir una contraseña nueva va de camino:
page-sent-lifetime = Es válido durante { $time }, en cualquier dispositivo.
page-sent-inbox = Abrir la bandeja de prueba
page-sent-missing = ¿No llega en un minuto? Mira en la carpeta de spam.
page-sent-limit = Cada cuenta recibe como máximo { $count } correos por hora.
page-sent-other = Usar otra dirección
page-did-you-mean = ¿Querías decir esta dirección?
page-resend = Reenviar el correo
page-resend-wait = Podrás pedir otro dentro de { $time }.
page-code = O escribe el código de 8 dígitos del correo
page-code-lifetime = El código es válido durante { $time }.
page-code-ask-again = También puedes pedir un código nuevo reenviando el correo.
page-code-button = Continuar
page-choose = Elige una contraseña nueva
page-choose-intro = Unas cuantas palabras sin relación son seguras y fáciles de recordar.
page-new-password = Contraseña nueva
page-confirm = Repite la contraseña
page-choose-button = Guardar la contraseña
page-rule-length = Al menos { $count } caracteres
page-rule-mixed-case = Una mayúscula y una minúscula
page-rule-letters = Una letra
page-rule-symbols = Un símbolo
page-rule-numbers = Un número
page-rule-met = (cumplido)
page-rule-guessable = No se aceptan contraseñas fáciles de adivinar.
page-too-long = Es demasiado larga. Acórtala.
page-blank = La contraseña no puede tener solo espacios.
page-match = Las contraseñas coinciden
page-differ = Las contraseñas no coinciden
page-guessable = Mucha gente usa esta contraseña, así que es fácil de adivinar. Elige otra, o vuelve a escribirla y marca la casilla.
page-keep-guessable = Usarla aunque sea fácil de adivinar
page-dead = Este enlace ya no funciona
page-dead-intro = Ha caducado, ya se usó o está incompleto. Podemos enviarte uno nuevo.
page-dead-button = Enviarme un enlace nuevo
page-already-saved = Tu contraseña ya está guardada
page-already-saved-intro = Hace un momento se guardó una contraseña nueva. Si después has escrito otra distinta, esa no se ha guardado.
page-done = Tu contraseña se ha restablecido
page-done-intro = A partir de ahora, inicia sesión con la nueva. Te enviamos una confirmación por correo.
page-done-return = Continuar donde lo dejaste
page-done-home = Ir a { $app }
page-first = Elige tu contraseña
page-first-button = Guardar la contraseña
page-first-done = Tu contraseña está guardada
page-first-done-intro = Tu cuenta está lista. Inicia sesión con la contraseña que acabas de elegir.
page-sign-in = Iniciar sesión
page-remember = Mantener la sesión iniciada
page-home = Has iniciado sesión
page-sign-out = Cerrar sesión
page-sign-out-first = Para elegir una contraseña nueva con este enlace, cierra antes la sesión.
page-link-of-other = Este enlace es para otra cuenta:
page-sign-out-and-continue = Cerrar sesión y continuar
page-sign-out-and-ask = Cerrar sesión y restablecer mi contraseña
page-stay = Seguir con la sesión iniciada
page-change = Cambiar la contraseña
page-current-password = Contraseña actual
page-cancel = Volver a { $app }
page-changed = Tu contraseña se ha cambiado
page-changed-intro = Tu sesión sigue abierta aquí y se ha cerrado en tus otros dispositivos. Te enviamos una confirmación por correo.
page-continue = Continuar a { $app }
page-failed = No ha funcionado
page-not-found = Página no encontrada
page-unconfirmed = No hemos podido confirmar el cambio
page-unconfirmed-change = Puede que tu contraseña haya cambiado o no. Intenta iniciar sesión con la nueva. Si no funciona, sigue valiendo la anterior.
page-unconfirmed-code = Puede que tu código se haya gastado, y tu contraseña no ha cambiado. Para continuar, abre el enlace del mismo correo.
page-unconfirmed-link-ended = No hemos podido confirmar que tu contraseña se haya cambiado, y tu enlace ya no funciona. Si no puedes iniciar sesión con la nueva, pide otro enlace.
page-wait = Un momento, por favor
page-wait-retry = Vuelve atrás para reintentarlo. Esto no gasta el enlace que ya tengas.
page-go-back = Vuelve atrás para reintentarlo.
page-start-over = Pedir un enlace de restablecimiento
page-notice-not-saved = Esta vez no se ha guardado ninguna contraseña.
page-notice-no-mail = Esta vez no se ha enviado ningún correo.
page-notice-not-signed-in = No se ha iniciado tu sesión.
page-notice-still-signed-in = Tu sesión sigue abierta.
page-notice-already-signed-in = Ya habías iniciado sesión, así que el formulario no ha hecho nada.
page-notice-session-ended = Tu sesión había terminado, así que la contraseña nueva no se ha guardado. Inicia sesión y vuelve a intentarlo.
page-notice-other-account = La contraseña nueva no se ha guardado, porque ahora has iniciado sesión con otra cuenta. Este formulario es para esa cuenta.
page-notice-mailed-already = Ya te hemos enviado un enlace, así que no hemos enviado otro.
page-notice-code-used = El código era correcto y se acaba de usar. Para continuar, abre el enlace del mismo correo.
page-inbox = Bandeja de prueba
page-inbox-intro = Mientras pruebas { $app }, sus correos llegan aquí.
page-inbox-refresh = Actualizar
page-inbox-empty = Aún no hay correos.
page-inbox-text = Versión en texto

## Mail

mail-greeting = Hola:
mail-greeting-named = Hola, { $name }:
mail-plain-link = Si el botón no funciona, copia este enlace en tu navegador:
mail-web-link = Si la aplicación no se abre en este dispositivo, usa este enlace:
mail-account = Cuenta
mail-shared-address = Varias cuentas tienen esta dirección. Este enlace solo sirve para la que se indica abajo.
mail-link-subject = Restablece tu contraseña de { $app }
mail-link-heading = Restablece tu contraseña
mail-link-intro = Nos han pedido restablecer la contraseña de tu cuenta de { $app }.
mail-link-lifetime = Este enlace sirve una sola vez y es válido durante { $time }.
mail-link-button = Elegir una contraseña
mail-code = O escribe este código donde lo pediste, en un plazo de { $time }. No se lo des a nadie.
mail-link-not-you = Si no fuiste tú, ignora este correo. Tu contraseña seguirá igual.
mail-invite-subject = Crea tu contraseña de { $app }
mail-invite-heading = Te damos la bienvenida a { $app }
mail-invite-intro = Se ha creado una cuenta para ti. Solo falta una contraseña.
mail-invite-not-you = Si no esperabas este correo, ignóralo. Si el enlace ha caducado, pide otro en { $url }
mail-forced-subject = Elige una contraseña nueva para { $app }
mail-forced-heading = Elige una contraseña nueva
mail-forced-intro =
    { $sessions ->
        [ended] Es posible que otras personas conozcan tu contraseña, así que la hemos desactivado y hemos cerrado tus sesiones. Si la usas en otros sitios, cámbiala también allí.
       *[unknown] Es posible que otras personas conozcan tu contraseña, así que la hemos desactivado. Si la usas en otros sitios, cámbiala también allí.
    }
mail-forced-doubt = Si el enlace ha caducado o prefieres no abrirlo, pide uno tú en { $url }
mail-notice-subject = Tu contraseña de { $app } ha cambiado
mail-notice-preheader = Si fuiste tú, no tienes que hacer nada más.
mail-notice-heading = Tu contraseña ha cambiado
mail-notice-intro = La contraseña de tu cuenta de { $app } ha cambiado. Si fuiste tú, no tienes que hacer nada más.
mail-notice-time = Hora
mail-notice-browser = Navegador
mail-notice-ip = Dirección IP
mail-notice-unknown = Desconocido
mail-notice-not-you = Si no fuiste tú, recupera tu cuenta ahora restableciendo de nuevo la contraseña.
mail-notice-button = Recuperar mi cuenta
mail-notice-mailbox = Si no fuiste tú, puede que alguien esté leyendo tu correo. Cambia primero la contraseña de tu buzón.
mail-changed-not-you = Si no fuiste tú, alguien conocía tu contraseña anterior. Recupera tu cuenta ahora eligiendo una nueva.
mail-changed-elsewhere = Si no fuiste tú, cambia también la contraseña anterior en los demás sitios donde la uses.
mail-sso-subject = Cómo inicias sesión en { $app }
mail-sso-heading = No necesitas contraseña
mail-sso-intro = Nos han pedido restablecer la contraseña de tu cuenta de { $app }, pero no usa ninguna.
mail-sso-how = Inicias sesión con otro servicio, como tu cuenta del trabajo o una red social. Elígelo en la página de inicio de sesión.
mail-sso-not-you = Si no has sido tú, ignora este correo. No ha cambiado nada.
mail-address-subject = Se ha cambiado la dirección de tu cuenta de { $app }
mail-address-heading = Se ha cambiado tu dirección de correo
mail-address-intro = Tu cuenta de { $app } tiene ahora otra dirección de correo. Con esta ya no puedes iniciar sesión ni restablecer tu contraseña.
mail-address-not-you = Si no lo has pedido tú, ponte en contacto cuanto antes con el soporte de { $app }.
mail-test-subject = Una prueba de { $app }
mail-test-intro = Los correos de { $app } llegan a esta dirección.
