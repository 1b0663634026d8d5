### A model-written translation of en.ftl. No native speaker has reviewed it.

## Answers

status-link-sent = Wir haben Ihnen den Link zum Zurücksetzen gesendet!
status-reset = Ihr Passwort wurde zurückgesetzt!
status-changed = Ihr Passwort wurde geändert!
error-more =
    { $count ->
        [one] (und { $count } weiterer Fehler)
       *[other] (und { $count } weitere Fehler)
    }
error-token-required = Das Token fehlt.
error-email-required = Geben Sie Ihre E-Mail-Adresse ein.
error-email-invalid = Geben Sie eine gültige E-Mail-Adresse ein.
error-password-required = Geben Sie ein Passwort ein.
error-password-unconfirmed = Die beiden Passwörter stimmen nicht überein.
error-password-string = Das Passwort muss ein Text sein.
error-password-short = Das Passwort muss mindestens { $count } Zeichen lang sein.
error-password-long = Das Passwort darf höchstens { $count } Bytes lang sein. Umlaute und Emojis belegen je bis zu 4 Bytes.
error-password-nul = Das Passwort darf kein NUL-Zeichen enthalten.
error-password-mixed-case = Das Passwort muss mindestens einen Groß- und einen Kleinbuchstaben enthalten.
error-password-letters = Das Passwort muss mindestens einen Buchstaben enthalten.
error-password-symbols = Das Passwort muss mindestens ein Sonderzeichen enthalten.
error-password-numbers = Das Passwort muss mindestens eine Ziffer enthalten.
error-password-common = Dieses Passwort ist zu verbreitet. Bitte wählen Sie ein anderes.
error-password-numeric = Das Passwort darf nicht nur aus Ziffern bestehen.
error-password-personal = Dieses Passwort ähnelt zu sehr Ihrem Namen, Ihrer Adresse oder dem Namen dieser Website. Bitte wählen Sie ein anderes.
error-password-current = Das ist Ihr aktuelles Passwort. Bitte wählen Sie ein anderes.
error-password-leaked = Dieses Passwort ist in einem Datenleck aufgetaucht. Bitte wählen Sie ein anderes.
error-password-refused = Dieses Passwort wurde nicht angenommen. Bitte wählen Sie ein anderes.
error-unknown-account = Zu dieser Adresse gibt es kein Konto.
error-throttled = Bitte warten Sie kurz, bevor Sie es erneut versuchen.
error-token-invalid = Dieses Token zum Zurücksetzen ist ungültig.
error-account-stuck = Wir können das Passwort dieses Kontos nicht ändern. Es bleibt, wie es war. Bitte wenden Sie sich an den Support.
error-code = Der Code ist falsch oder abgelaufen. Prüfen Sie ihn oder nutzen Sie den Link in der E-Mail.
error-credentials = E-Mail-Adresse oder Passwort ist falsch.
error-current-password-required = Geben Sie Ihr aktuelles Passwort ein.
error-current-password-wrong = Das Passwort ist falsch.
error-sign-in-attempts = Zu viele Versuche. Versuchen Sie es in { $count } s erneut.
error-unauthenticated = Sie sind nicht angemeldet.
error-origin = Diese Anfrage kam von einer anderen Website, deren Ursprung nicht erlaubt ist.
error-not-local = Der Posteingang öffnet sich nur auf diesem Rechner, unter localhost und ohne Proxy.
error-not-found = Unter dieser Adresse gibt es nichts.
error-method = Diese Adresse nimmt diese Art von Anfrage nicht an.
error-too-slow = Die Anfrage hat zu lange gebraucht.
error-too-large = Die Anfrage ist zu groß oder hat zu viele Felder.
error-too-many = Aus Ihrem Netzwerk kamen zu viele Anfragen. Versuchen Sie es in { $count ->
        [one] { $count } Sekunde
       *[other] { $count } Sekunden
    } erneut.
error-unavailable = Das geht gerade nicht. Bitte versuchen Sie es gleich noch einmal.
error-unconfirmed = Wir konnten nicht bestätigen, dass Ihr Passwort geändert wurde. Versuchen Sie, sich mit dem neuen anzumelden. Falls das nicht klappt, öffnen Sie Ihren Link gleich noch einmal: Er gilt dann weiterhin.
error-earlier-attempt = Ein früherer Versuch, dieses Passwort zu ändern, kann noch wirksam werden. Deshalb wurde dieses nicht gespeichert. Versuchen Sie in einer Minute, sich mit dem Passwort des früheren Versuchs anzumelden. Falls das nicht klappt, öffnen Sie Ihren Link noch einmal.

## Shared by pages and mail

support = Brauchen Sie Hilfe?
username = Ihr Benutzername
seconds =
    { $count ->
        [one] { $count } Sekunde
       *[other] { $count } Sekunden
    }
minutes =
    { $count ->
        [one] { $count } Minute
       *[other] { $count } Minuten
    }
hours =
    { $count ->
        [one] { $count } Stunde
       *[other] { $count } Stunden
    }
days = { $count } Tage

## Pages

page-title-error = Fehler:
page-email = E-Mail-Adresse
page-password = Passwort
page-show = Zeigen
page-hide = Verbergen
page-caps-lock = Die Feststelltaste ist an.
page-back = Zurück zur Anmeldung
page-ask = Passwort vergessen?
page-ask-intro = Geben Sie Ihre E-Mail-Adresse ein. Wir senden Ihnen einen Link, mit dem Sie ein neues wählen.
page-ask-button = Link senden
page-sent = Sehen Sie in Ihr Postfach
page-sent-again = Erneut gesendet. Sehen Sie in Ihr Postfach
page-sent-again-private = Erneut angefordert. Sehen Sie in Ihr Postfach
page-sent-intro = Ein Link für ein neues Passwort ist unterwegs an:
page-sent-intro-private = Falls es zu dieser Adresse ein Konto gibt, ist ein Link für ein neues Passwort unterwegs:
page-sent-lifetime = Er gilt { $time } lang, auf jedem Gerät.
page-sent-inbox = Demo-Posteingang öffnen
page-sent-missing = Nach einer Minute noch nichts da? Sehen Sie im Spam-Ordner nach.
page-sent-limit = Ein Konto erhält höchstens { $count } E-Mails pro Stunde.
page-sent-other = Andere Adresse verwenden
page-did-you-mean = Meinten Sie diese Adresse?
page-resend = E-Mail erneut senden
page-resend-wait = Wartezeit bis zur nächsten Anforderung: { $time }.
page-code = Oder geben Sie den 8-stelligen Code aus der E-Mail ein
page-code-lifetime = Der Code gilt { $time } lang.
page-code-ask-again = Sie können auch einen neuen Code anfordern, indem Sie die E-Mail erneut senden lassen.
page-code-button = Weiter
page-choose = Neues Passwort wählen
page-choose-intro = Ein paar Wörter ohne Zusammenhang sind sicher und leicht zu merken.
page-new-password = Neues Passwort
page-confirm = Passwort wiederholen
page-choose-button = Passwort speichern
page-rule-length = Mindestens { $count } Zeichen
page-rule-mixed-case = Ein Groß- und ein Kleinbuchstabe
page-rule-letters = Ein Buchstabe
page-rule-symbols = Ein Sonderzeichen
page-rule-numbers = Eine Ziffer
page-rule-met = (erfüllt)
page-rule-guessable = Leicht zu erratende Passwörter werden abgelehnt.
page-too-long = Das ist zu lang. Bitte kürzen Sie es.
page-blank = Leerzeichen allein sind kein Passwort.
page-match = Die Passwörter stimmen überein
page-differ = Die Passwörter sind verschieden
page-guessable = Dieses Passwort ist weit verbreitet und daher leicht zu erraten. Wählen Sie ein anderes, oder geben Sie es erneut ein und setzen Sie das Häkchen.
page-keep-guessable = Trotzdem verwenden, obwohl es leicht zu erraten ist
page-dead = Dieser Link gilt nicht mehr
page-dead-intro = Er ist abgelaufen, schon benutzt oder unvollständig. Wir können Ihnen einen neuen senden.
page-dead-button = Neuen Link senden
page-already-saved = Ihr Passwort ist bereits gespeichert
page-already-saved-intro = Vor Kurzem wurde ein neues Passwort gespeichert. Falls Sie danach ein anderes eingegeben haben, wurde dieses nicht gespeichert.
page-done = Ihr Passwort ist geändert
page-done-intro = Melden Sie sich ab jetzt mit dem neuen an. Wir senden Ihnen eine Bestätigung per E-Mail.
page-done-return = Weitermachen, wo Sie waren
page-done-home = Zu { $app }
page-first = Passwort wählen
page-first-button = Passwort speichern
page-first-done = Ihr Passwort ist festgelegt
page-first-done-intro = Ihr Konto ist bereit. Melden Sie sich mit dem soeben gewählten Passwort an.
page-sign-in = Anmelden
page-remember = Angemeldet bleiben
page-home = Sie sind angemeldet
page-sign-out = Abmelden
page-sign-out-first = Melden Sie sich zuerst ab, um mit diesem Link ein neues Passwort zu wählen.
page-link-of-other = Dieser Link gilt für ein anderes Konto:
page-sign-out-and-continue = Abmelden und fortfahren
page-sign-out-and-ask = Abmelden und Passwort zurücksetzen
page-stay = Angemeldet bleiben
page-change = Passwort ändern
page-current-password = Aktuelles Passwort
page-cancel = Zurück zu { $app }
page-changed = Ihr Passwort wurde geändert
page-changed-intro = Hier bleiben Sie angemeldet, auf Ihren anderen Geräten wurden Sie abgemeldet. Wir senden Ihnen eine Bestätigung per E-Mail.
page-continue = Weiter zu { $app }
page-failed = Das hat nicht geklappt
page-not-found = Seite nicht gefunden
page-unconfirmed = Wir konnten die Änderung nicht bestätigen
page-unconfirmed-change = Ihr Passwort wurde möglicherweise geändert. Versuchen Sie, sich mit dem neuen anzumelden. Falls das nicht klappt, gilt weiterhin das alte.
page-unconfirmed-code = Ihr Code wurde möglicherweise verbraucht, und Ihr Passwort ist unverändert. Öffnen Sie den Link in derselben E-Mail, um fortzufahren.
page-unconfirmed-link-ended = Wir konnten nicht bestätigen, dass Ihr Passwort geändert wurde, und Ihr Link gilt nicht mehr. Falls Sie sich mit dem neuen Passwort nicht anmelden können, fordern Sie einen neuen Link an.
page-wait = Einen Moment, bitte
page-wait-retry = Gehen Sie zurück, um es erneut zu versuchen. Ein bereits erhaltener Link wird dadurch nicht verbraucht.
page-go-back = Gehen Sie zurück, um es erneut zu versuchen.
page-start-over = Link zum Zurücksetzen anfordern
page-notice-not-saved = Diesmal wurde kein Passwort gespeichert.
page-notice-no-mail = Diesmal wurde keine E-Mail gesendet.
page-notice-not-signed-in = Sie wurden nicht angemeldet.
page-notice-still-signed-in = Sie sind weiterhin angemeldet.
page-notice-already-signed-in = Sie waren bereits angemeldet. Das Formular hat deshalb nichts bewirkt.
page-notice-session-ended = Ihre Sitzung war abgelaufen. Ihr neues Passwort wurde deshalb nicht gespeichert. Melden Sie sich an und versuchen Sie es erneut.
page-notice-other-account = Ihr neues Passwort wurde nicht gespeichert, weil Sie jetzt mit einem anderen Konto angemeldet sind. Dieses Formular gilt für dieses Konto.
page-notice-mailed-already = Wir haben Ihnen bereits einen Link gesendet und deshalb keinen weiteren.
page-notice-code-used = Der Code war richtig und wurde gerade verwendet. Öffnen Sie den Link in derselben E-Mail, um fortzufahren.
page-inbox = Demo-Posteingang
page-inbox-intro = Solange Sie { $app } ausprobieren, landen die E-Mails hier.
page-inbox-refresh = Aktualisieren
page-inbox-empty = Noch keine E-Mails.
page-inbox-text = Textfassung

## Mail

mail-greeting = Guten Tag,
mail-greeting-named = Guten Tag { $name },
mail-plain-link = Falls die Schaltfläche nicht funktioniert, kopieren Sie diesen Link in Ihren Browser:
mail-web-link = Falls sich die App auf diesem Gerät nicht öffnet, verwenden Sie diesen Link:
mail-account = Konto
mail-shared-address = Mehrere Konten haben diese Adresse. Dieser Link gilt nur für das unten genannte.
mail-link-subject = Setzen Sie Ihr Passwort für { $app } zurück
mail-link-heading = Passwort zurücksetzen
mail-link-intro = wir wurden gebeten, das Passwort Ihres Kontos bei { $app } zurückzusetzen.
mail-link-lifetime = Dieser Link funktioniert einmal und gilt { $time } lang.
mail-link-button = Passwort wählen
mail-code = Oder geben Sie diesen Code innerhalb von { $time } dort ein, wo Sie ihn angefordert haben. Geben Sie ihn niemals weiter.
mail-link-not-you = Falls Sie das nicht waren, ignorieren Sie diese E-Mail. Ihr Passwort bleibt, wie es ist.
mail-invite-subject = Legen Sie Ihr Passwort für { $app } fest
mail-invite-heading = Willkommen bei { $app }
mail-invite-intro = für Sie wurde ein Konto angelegt. Es fehlt nur noch ein Passwort.
mail-invite-not-you = Falls Sie das nicht erwartet haben, ignorieren Sie diese E-Mail. Ist der Link abgelaufen, erhalten Sie einen neuen unter { $url }
mail-forced-subject = Bitte wählen Sie ein neues Passwort für { $app }
mail-forced-heading = Bitte wählen Sie ein neues Passwort
mail-forced-intro =
    { $sessions ->
        [ended] Ihr Passwort könnte anderen bekannt geworden sein. Deshalb haben wir es gesperrt und Sie abgemeldet. Falls Sie es auch anderswo verwenden, ändern Sie es auch dort.
       *[unknown] Ihr Passwort könnte anderen bekannt geworden sein. Deshalb haben wir es gesperrt. Falls Sie es auch anderswo verwenden, ändern Sie es auch dort.
    }
mail-forced-doubt = Ist der Link abgelaufen oder möchten Sie ihm nicht folgen, fordern Sie selbst einen an unter { $url }
mail-notice-subject = Ihr Passwort für { $app } wurde geändert
mail-notice-preheader = Falls Sie das waren, ist nichts weiter zu tun.
mail-notice-heading = Ihr Passwort wurde geändert
mail-notice-intro = das Passwort Ihres Kontos bei { $app } wurde geändert. Falls Sie das waren, ist nichts weiter zu tun.
mail-notice-time = Zeit
mail-notice-browser = Browser
mail-notice-ip = IP-Adresse
mail-notice-unknown = Unbekannt
mail-notice-not-you = Falls Sie das nicht waren, holen Sie sich Ihr Konto jetzt zurück, indem Sie das Passwort erneut zurücksetzen.
mail-notice-button = Konto zurückholen
mail-notice-mailbox = Falls Sie es nicht waren, liest vielleicht jemand Ihre E-Mails mit. Ändern Sie zuerst das Passwort Ihres Postfachs.
mail-changed-not-you = Falls Sie das nicht waren, kannte jemand Ihr altes Passwort. Holen Sie sich Ihr Konto jetzt zurück, indem Sie ein neues wählen.
mail-changed-elsewhere = Falls Sie es nicht waren, ändern Sie das alte Passwort auch überall sonst, wo Sie es verwenden.
mail-sso-subject = So melden Sie sich bei { $app } an
mail-sso-heading = Sie brauchen kein Passwort
mail-sso-intro = Wir wurden gebeten, das Passwort Ihres Kontos bei { $app } zurückzusetzen. Es verwendet aber keines.
mail-sso-how = Sie melden sich über einen anderen Dienst an, etwa Ihr Firmenkonto oder ein soziales Netzwerk. Wählen Sie ihn auf der Anmeldeseite.
mail-sso-not-you = Falls Sie das nicht waren, ignorieren Sie diese E-Mail. Es wurde nichts geändert.
mail-address-subject = Die Adresse Ihres Kontos bei { $app } wurde geändert
mail-address-heading = Ihre E-Mail-Adresse wurde geändert
mail-address-intro = Ihr Konto bei { $app } hat jetzt eine andere E-Mail-Adresse. Mit dieser können Sie sich nicht mehr anmelden und Ihr Passwort nicht mehr zurücksetzen.
mail-address-not-you = Wenn Sie das nicht veranlasst haben, wenden Sie sich sofort an den Support von { $app }.
mail-test-subject = Ein Test von { $app }
mail-test-intro = E-Mails von { $app } erreichen diese Adresse.
