### A model-written translation of en.ftl. No native speaker has reviewed it.

## Answers

status-link-sent = Nous vous avons envoyé le lien de réinitialisation !
status-reset = Votre mot de passe a été réinitialisé !
status-changed = Votre mot de passe a été modifié !
error-more =
    { $count ->
        [one] (et { $count } autre erreur)
       *[other] (et { $count } autres erreurs)
    }
error-token-required = Le jeton est obligatoire.
error-email-required = Saisissez votre adresse e-mail.
error-email-invalid = Saisissez une adresse e-mail valide.
error-password-required = Saisissez un mot de passe.
error-password-unconfirmed = Les deux mots de passe ne correspondent pas.
error-password-string = Le mot de passe doit être du texte.
error-password-short = Le mot de passe doit compter au moins { $count } caractères.
error-password-long = Le mot de passe ne doit pas dépasser { $count } octets. Les lettres accentuées et les émojis en occupent jusqu’à 4 chacun.
error-password-nul = Le mot de passe ne doit pas contenir le caractère NUL.
error-password-mixed-case = Le mot de passe doit contenir au moins une majuscule et une minuscule.
error-password-letters = Le mot de passe doit contenir au moins une lettre.
error-password-symbols = Le mot de passe doit contenir au moins un symbole.
error-password-numbers = Le mot de passe doit contenir au moins un chiffre.
error-password-common = Ce mot de passe est trop courant. Choisissez-en un autre.
error-password-numeric = Le mot de passe ne doit pas contenir uniquement des chiffres.
error-password-personal = Ce mot de passe ressemble trop à votre nom, à votre adresse ou au nom de ce site. Choisissez-en un autre.
error-password-current = C’est votre mot de passe actuel. Choisissez-en un autre.
error-password-leaked = Ce mot de passe figure dans une fuite de données. Choisissez-en un autre.
error-password-refused = Ce mot de passe n’a pas été accepté. Veuillez en choisir un autre.
error-unknown-account = Aucun compte ne correspond à cette adresse.
error-throttled = Patientez un peu avant de réessayer.
error-token-invalid = Ce jeton de réinitialisation n’est pas valide.
error-account-stuck = Nous ne pouvons pas modifier le mot de passe de ce compte. Il reste donc inchangé. Contactez l’assistance.
error-code = Ce code est incorrect ou a expiré. Vérifiez-le ou utilisez le lien de l’e-mail.
error-credentials = L’adresse ou le mot de passe est incorrect.
error-current-password-required = Saisissez votre mot de passe actuel.
error-current-password-wrong = Le mot de passe est incorrect.
error-sign-in-attempts = Trop de tentatives. Réessayez dans { $count } s.
error-unauthenticated = Vous n’êtes pas connecté.
error-origin = Cette requête vient d’un autre site, dont l’origine n’est pas autorisée.
error-not-local = La boîte de réception ne s’ouvre que sur cet ordinateur, via localhost et sans proxy.
error-not-found = Il n’y a rien à cette adresse.
error-method = Cette adresse n’accepte pas ce type de requête.
error-too-slow = La requête a mis trop de temps à arriver.
error-too-large = La requête est trop volumineuse ou compte trop de champs.
error-too-many = Trop de requêtes proviennent de votre réseau. Réessayez dans { $count ->
        [one] { $count } seconde
       *[other] { $count } secondes
    }.
error-unavailable = C’est impossible pour le moment. Réessayez dans un instant.
error-unconfirmed = Nous n’avons pas pu confirmer la modification de votre mot de passe. Essayez de vous connecter avec le nouveau. Si cela échoue, rouvrez votre lien dans un instant : il reste alors valable.
error-earlier-attempt = Une tentative précédente de modifier ce mot de passe peut encore aboutir ; celui-ci n’a donc pas été enregistré. Dans une minute, essayez de vous connecter avec le mot de passe de cette tentative. Si cela échoue, rouvrez votre lien.

## Shared by pages and mail

support = Besoin d’aide ?
username = Votre nom d’utilisateur
seconds =
    { $count ->
        [one] { $count } seconde
       *[other] { $count } secondes
    }
minutes =
    { $count ->
        [one] { $count } minute
       *[other] { $count } minutes
    }
hours =
    { $count ->
        [one] { $count } heure
       *[other] { $count } heures
    }
days = { $count } jours

## Pages

page-title-error = Erreur :
page-email = Adresse e-mail
page-password = Mot de passe
page-show = Afficher
page-hide = Masquer
page-caps-lock = Le verrouillage des majuscules est activé.
page-back = Retour à la connexion
page-ask = Mot de passe oublié ?
page-ask-intro = Saisissez votre adresse e-mail et nous vous enverrons un lien pour en choisir un nouveau.
page-ask-button = Recevoir un lien
page-sent = Consultez vos e-mails
page-sent-again = E-mail renvoyé. Consultez vos e-mails
page-sent-again-private = Demande renouvelée. Consultez vos e-mails
page-sent-intro = Un lien pour choisir un nouveau mot de passe est en route vers :
page-sent-intro-private = Si un compte existe pour cette adresse, un lien pour choisir un nouveau mot de passe est en route :
page-sent-lifetime = Il est valable { $time }, sur n’importe quel appareil.
page-sent-inbox = Ouvrir la boîte de démonstration
page-sent-missing = Rien au bout d’une minute ? Regardez dans vos indésirables.
page-sent-limit = Un compte reçoit au plus { $count } e-mails par heure.
page-sent-other = Utiliser une autre adresse
page-did-you-mean = Vouliez-vous dire cette adresse ?
page-resend = Renvoyer l’e-mail
page-resend-wait = Vous pourrez en redemander un dans { $time }.
page-code = Ou saisissez le code à 8 chiffres de l’e-mail
page-code-lifetime = Le code est valable { $time }.
page-code-ask-again = Vous pouvez aussi demander un nouveau code en faisant renvoyer l’e-mail.
page-code-button = Continuer
page-choose = Choisissez un nouveau mot de passe
page-choose-intro = Quelques mots sans rapport entre eux sont sûrs et faciles à retenir.
page-new-password = Nouveau mot de passe
page-confirm = Confirmez le mot de passe
page-choose-button = Enregistrer le mot de passe
page-rule-length = Au moins { $count } caractères
page-rule-mixed-case = Une majuscule et une minuscule
page-rule-letters = Une lettre
page-rule-symbols = Un symbole
page-rule-numbers = Un chiffre
page-rule-met = (respecté)
page-rule-guessable = Les mots de passe faciles à deviner sont refusés.
page-too-long = C’est trop long. Raccourcissez-le.
page-blank = Un mot de passe ne peut pas contenir que des espaces.
page-match = Les mots de passe correspondent
page-differ = Les mots de passe diffèrent
page-guessable = Ce mot de passe est très répandu, donc facile à deviner. Choisissez-en un autre, ou saisissez-le de nouveau et cochez la case.
page-keep-guessable = L’utiliser même s’il est facile à deviner
page-dead = Ce lien ne fonctionne plus
page-dead-intro = Il a expiré, a déjà servi ou est incomplet. Nous pouvons vous en envoyer un nouveau.
page-dead-button = Recevoir un nouveau lien
page-already-saved = Votre mot de passe est déjà enregistré
page-already-saved-intro = Un nouveau mot de passe vient d’être enregistré. Si vous en avez saisi un autre depuis, celui-ci n’a pas été enregistré.
page-done = Votre mot de passe est réinitialisé
page-done-intro = Connectez-vous désormais avec le nouveau. Nous vous envoyons une confirmation par e-mail.
page-done-return = Reprendre là où vous en étiez
page-done-home = Aller sur { $app }
page-first = Choisissez votre mot de passe
page-first-button = Enregistrer le mot de passe
page-first-done = Votre mot de passe est défini
page-first-done-intro = Votre compte est prêt. Connectez-vous avec le mot de passe que vous venez de choisir.
page-sign-in = Se connecter
page-remember = Rester connecté
page-home = Vous êtes connecté
page-sign-out = Se déconnecter
page-sign-out-first = Pour choisir un nouveau mot de passe avec ce lien, déconnectez-vous d’abord.
page-link-of-other = Ce lien concerne un autre compte :
page-sign-out-and-continue = Se déconnecter et continuer
page-sign-out-and-ask = Me déconnecter et réinitialiser mon mot de passe
page-stay = Rester connecté
page-change = Modifier votre mot de passe
page-current-password = Mot de passe actuel
page-cancel = Retour à { $app }
page-changed = Votre mot de passe a été modifié
page-changed-intro = Votre session reste ouverte ici, et a été fermée sur vos autres appareils. Nous vous envoyons une confirmation par e-mail.
page-continue = Continuer vers { $app }
page-failed = Cela n’a pas fonctionné
page-not-found = Page introuvable
page-unconfirmed = Nous n’avons pas pu confirmer la modification
page-unconfirmed-change = Votre mot de passe a peut-être été modifié. Essayez de vous connecter avec le nouveau. Si cela échoue, l’ancien reste valable.
page-unconfirmed-code = Votre code a peut-être été consommé, et votre mot de passe n’a pas changé. Pour continuer, ouvrez le lien du même e-mail.
page-unconfirmed-link-ended = Nous n’avons pas pu confirmer la modification de votre mot de passe, et votre lien ne fonctionne plus. Si vous ne pouvez pas vous connecter avec le nouveau, demandez un nouveau lien.
page-wait = Un instant, s’il vous plaît
page-wait-retry = Revenez en arrière pour réessayer. Un lien déjà reçu n’est pas consommé pour autant.
page-go-back = Revenez en arrière pour réessayer.
page-start-over = Demander un lien de réinitialisation
page-notice-not-saved = Aucun mot de passe n’a été enregistré cette fois-ci.
page-notice-no-mail = Aucun e-mail n’a été envoyé cette fois-ci.
page-notice-not-signed-in = Votre connexion n’a pas abouti.
page-notice-still-signed-in = Votre session est toujours ouverte.
page-notice-already-signed-in = Votre session était déjà ouverte ; ce formulaire n’a donc eu aucun effet.
page-notice-session-ended = Votre session avait pris fin ; votre nouveau mot de passe n’a donc pas été enregistré. Connectez-vous, puis réessayez.
page-notice-other-account = Votre nouveau mot de passe n’a pas été enregistré, car vous utilisez maintenant un autre compte. Ce formulaire concerne ce compte.
page-notice-mailed-already = Nous vous avons déjà envoyé un lien ; nous n’en avons donc pas envoyé d’autre.
page-notice-code-used = Ce code était correct et vient d’être utilisé. Pour continuer, ouvrez le lien du même e-mail.
page-inbox = Boîte de démonstration
page-inbox-intro = Pendant votre essai de { $app }, ses e-mails arrivent ici.
page-inbox-refresh = Actualiser
page-inbox-empty = Pas encore d’e-mail.
page-inbox-text = Version texte

## Mail

mail-greeting = Bonjour,
mail-greeting-named = Bonjour { $name },
mail-plain-link = Si le bouton ne fonctionne pas, copiez ce lien dans votre navigateur :
mail-web-link = Si l’application ne s’ouvre pas sur cet appareil, utilisez plutôt ce lien :
mail-account = Compte
mail-shared-address = Plusieurs comptes ont cette adresse. Ce lien ne vaut que pour celui indiqué ci-dessous.
mail-link-subject = Réinitialisez votre mot de passe { $app }
mail-link-heading = Réinitialisez votre mot de passe
mail-link-intro = Nous avons reçu une demande de réinitialisation du mot de passe de votre compte { $app }.
mail-link-lifetime = Ce lien ne sert qu’une fois et reste valable { $time }.
mail-link-button = Choisir un mot de passe
mail-code = Ou saisissez ce code là où vous l’avez demandé, d’ici { $time }. Ne le communiquez à personne.
mail-link-not-you = Si ce n’était pas vous, ignorez cet e-mail. Votre mot de passe reste inchangé.
mail-invite-subject = Définissez votre mot de passe { $app }
mail-invite-heading = Bienvenue sur { $app }
mail-invite-intro = Un compte a été créé pour vous. Il ne lui manque qu’un mot de passe.
mail-invite-not-you = Si vous n’attendiez pas cet e-mail, ignorez-le. Si le lien a expiré, demandez-en un autre sur { $url }
mail-forced-subject = Choisissez un nouveau mot de passe { $app }
mail-forced-heading = Choisissez un nouveau mot de passe
mail-forced-intro =
    { $sessions ->
        [ended] Votre mot de passe pourrait être connu de tiers. Nous l’avons donc désactivé et avons fermé vos sessions. Si vous l’utilisez ailleurs, changez-le là aussi.
       *[unknown] Votre mot de passe pourrait être connu de tiers. Nous l’avons donc désactivé. Si vous l’utilisez ailleurs, changez-le là aussi.
    }
mail-forced-doubt = Si le lien a expiré ou si vous préférez ne pas le suivre, demandez-en un vous-même sur { $url }
mail-notice-subject = Votre mot de passe { $app } a été modifié
mail-notice-preheader = Si c’était vous, il n’y a rien d’autre à faire.
mail-notice-heading = Votre mot de passe a été modifié
mail-notice-intro = Le mot de passe de votre compte { $app } a été modifié. Si c’était vous, il n’y a rien d’autre à faire.
mail-notice-time = Date
mail-notice-browser = Navigateur
mail-notice-ip = Adresse IP
mail-notice-unknown = Inconnu
mail-notice-not-you = Si ce n’était pas vous, reprenez votre compte dès maintenant en réinitialisant à nouveau le mot de passe.
mail-notice-button = Reprendre mon compte
mail-notice-mailbox = Si ce n’était pas vous, quelqu’un lit peut-être vos e-mails. Changez d’abord le mot de passe de votre messagerie.
mail-changed-not-you = Si ce n’était pas vous, quelqu’un connaissait votre ancien mot de passe. Reprenez votre compte dès maintenant en en choisissant un nouveau.
mail-changed-elsewhere = Si ce n’était pas vous, changez aussi l’ancien mot de passe partout où vous l’utilisez.
mail-sso-subject = Comment vous connecter à { $app }
mail-sso-heading = Vous n’avez pas besoin de mot de passe
mail-sso-intro = Nous avons reçu une demande de réinitialisation du mot de passe de votre compte { $app }, mais il n’en utilise pas.
mail-sso-how = Vous vous connectez par un autre service, comme votre compte professionnel ou un réseau social. Choisissez-le sur la page de connexion.
mail-sso-not-you = Si ce n’était pas vous, ignorez cet e-mail. Rien n’a changé.
mail-address-subject = L’adresse de votre compte { $app } a été modifiée
mail-address-heading = Votre adresse e-mail a été modifiée
mail-address-intro = Votre compte { $app } a désormais une autre adresse e-mail. Celle-ci ne permet plus de vous connecter ni de réinitialiser votre mot de passe.
mail-address-not-you = Si vous ne l’avez pas demandé, contactez sans attendre l’assistance de { $app }.
mail-test-subject = Un test de { $app }
mail-test-intro = Les e-mails de { $app } arrivent bien à cette adresse.
