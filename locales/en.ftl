## Answers. JSON clients compare the English ones, so those never change.

status-link-sent = We have emailed your password reset link!
status-reset = Your password has been reset!
status-changed = Your password has been changed!
error-more =
    { $count ->
        [one] (and { $count } more error)
       *[other] (and { $count } more errors)
    }
error-token-required = The token field is required.
error-email-required = The email field is required.
error-email-invalid = The email field must be a valid email address.
error-password-required = The password field is required.
error-password-unconfirmed = The password field confirmation does not match.
error-password-string = The password field must be a string.
error-password-short = The password field must be at least { $count } characters.
error-password-long = The password field must not be longer than { $count } bytes. Accented letters and emoji take up to 4 bytes each.
error-password-nul = The password field must not contain a NUL character.
error-password-mixed-case = The password field must contain at least one uppercase and one lowercase letter.
error-password-letters = The password field must contain at least one letter.
error-password-symbols = The password field must contain at least one symbol.
error-password-numbers = The password field must contain at least one number.
error-password-common = The given password is too common. Please choose a different password.
error-password-numeric = The password field must not consist of digits alone.
error-password-personal = The given password is too close to your name, your email address or this site's name. Please choose a different password.
error-password-current = The given password is your current one. Please choose a different password.
error-password-leaked = The given password has appeared in a data leak. Please choose a different password.
error-password-refused = That password was not accepted. Please choose a different password.
error-unknown-account = We can't find a user with that email address.
error-throttled = Please wait before retrying.
error-token-invalid = This password reset token is invalid.
error-account-stuck = We can't change this account's password, so it stays as it was. Please contact support.
error-code = That code is wrong or has expired. Check it, or use the link in the email.
error-credentials = These credentials do not match our records.
error-current-password-required = The current password field is required.
error-current-password-wrong = The password is incorrect.
error-sign-in-attempts = Too many login attempts. Please try again in { $count } seconds.
error-unauthenticated = Unauthenticated.
error-origin = This request came from another site, whose origin is not allowed.
error-not-local = The inbox opens only on this computer, at localhost and without a proxy.
error-not-found = There is nothing at this address.
error-method = This address does not take that kind of request.
error-too-slow = The request took too long to arrive.
error-too-large = The request is too large, or has too many fields.
error-too-many = Too many requests have come from your network. Please try again in { $count ->
        [one] { $count } second
       *[other] { $count } seconds
    }.
error-unavailable = We can't do that right now. Please try again in a moment.
error-unconfirmed = We could not confirm that your password was changed. Try to sign in with the new one. If that does not work, open your link again in a moment: it still works then.
error-earlier-attempt = An earlier attempt to change this password may still go through, so this one was not saved. In a minute, try to sign in with the password of that attempt. If that does not work, open your link again.

## Shared by pages and mail. Every text may use $app, the app's name.

support = Need help?
username = Your username
seconds =
    { $count ->
        [one] { $count } second
       *[other] { $count } seconds
    }
minutes =
    { $count ->
        [one] { $count } minute
       *[other] { $count } minutes
    }
hours =
    { $count ->
        [one] { $count } hour
       *[other] { $count } hours
    }
days = { $count } days

## Pages

page-title-error = Error:
page-email = Email address
page-password = Password
page-show = Show
page-hide = Hide
page-caps-lock = Caps Lock is on.
page-back = Back to sign in
page-ask = Forgot your password?
page-ask-intro = Enter your email address, and we'll send you a link to choose a new one.
page-ask-button = Email me a link
page-sent = Check your email
page-sent-again = Sent again. Check your email
page-sent-again-private = Requested again. Check your email
page-sent-intro = A link to choose a new password is on its way to:
page-sent-intro-private = If this address has an account, a link to choose a new password is on its way:
page-sent-lifetime = It works for { $time }, on any device.
page-sent-inbox = Open the demo inbox
page-sent-missing = Nothing after a minute? Look in your spam folder.
page-sent-limit = An account gets at most { $count } emails an hour.
page-sent-other = Use a different address
page-did-you-mean = Did you mean this address?
page-resend = Resend the email
page-resend-wait = You can ask again in { $time }.
page-code = Or enter the 8-digit code from the email
page-code-lifetime = The code works for { $time }.
page-code-ask-again = You can also ask for a new code, by resending the email.
page-code-button = Continue
page-choose = Choose a new password
page-choose-intro = A few unrelated words are strong and easy to remember.
page-new-password = New password
page-confirm = Repeat the password
page-choose-button = Save the new password
page-rule-length = At least { $count } characters
page-rule-mixed-case = An uppercase and a lowercase letter
page-rule-letters = A letter
page-rule-symbols = A symbol
page-rule-numbers = A number
page-rule-met = (done)
page-rule-guessable = Passwords that are easy to guess are refused.
page-too-long = That is too long. Please shorten it.
page-blank = Spaces alone are not a password.
page-match = The passwords match
page-differ = The passwords don't match
page-guessable = Many people use this password, so it is easy to guess. Choose another one, or type it again and tick the box.
page-keep-guessable = Use it even though it is easy to guess
page-dead = This link no longer works
page-dead-intro = It has expired, was already used, or is incomplete. We can send you a new one.
page-dead-button = Email me a new link
page-already-saved = Your password is already saved
page-already-saved-intro = A new password was saved a moment ago. If you have entered a different one since, that one was not saved.
page-done = Your password has been reset
page-done-intro = From now on, sign in with the new one. We are sending you a confirmation by email.
page-done-return = Continue where you left off
page-done-home = Go to { $app }
page-first = Choose your password
page-first-button = Save the password
page-first-done = Your password is set
page-first-done-intro = Your account is ready. Sign in with the password that you have just chosen.
page-sign-in = Sign in
page-remember = Keep me signed in
page-home = You are signed in
page-sign-out = Sign out
page-sign-out-first = To choose a new password with this link, sign out first.
page-link-of-other = This link is for another account:
page-sign-out-and-continue = Sign out and continue
page-sign-out-and-ask = Sign out and reset my password
page-stay = Stay signed in
page-change = Change your password
page-current-password = Current password
page-cancel = Back to { $app }
page-changed = Your password has been changed
page-changed-intro = You stay signed in here, and are signed out on your other devices. We are sending you a confirmation by email.
page-continue = Continue to { $app }
page-failed = That didn't work
page-not-found = Page not found
page-unconfirmed = We could not confirm the change
page-unconfirmed-change = Your password may or may not have changed. Try to sign in with the new one. If that does not work, the old one still does.
page-unconfirmed-code = Your code may have been used up, and your password has not changed. To go on, open the link in the same email.
page-unconfirmed-link-ended = We could not confirm that your password was changed, and your link no longer works. If you cannot sign in with the new password, ask for a new link.
page-wait = One moment, please
page-wait-retry = Go back to try again. This does not use up a link that you already have.
page-go-back = Go back to try again.
page-start-over = Ask for a reset link
page-notice-not-saved = No password was saved this time.
page-notice-no-mail = No email was sent this time.
page-notice-not-signed-in = You were not signed in.
page-notice-still-signed-in = You are still signed in.
page-notice-already-signed-in = You were already signed in, so that form did nothing.
page-notice-session-ended = Your session had ended, so your new password was not saved. Sign in, and then try again.
page-notice-other-account = Your new password was not saved, because you are now signed in to another account. This form is for that one.
page-notice-mailed-already = We have already emailed you a link, so we did not send another.
page-notice-code-used = That code was right, and has just been used. To go on, open the link in the same email.
page-inbox = Demo inbox
page-inbox-intro = While you try { $app } out, its mail lands here.
page-inbox-refresh = Refresh
page-inbox-empty = No mail yet.
page-inbox-text = Plain text version

## Refusals on pages. Each stands in for the answer of the same name, which is worded for programs.
## A file that has error-NAME and not page-error-NAME uses its error-NAME on pages too.

page-error-email-required = Enter your email address.
page-error-email-invalid = Enter an email address, like name@example.com.
page-error-password-required = Enter a password.
page-error-password-unconfirmed = The passwords don't match. Type the same one in both fields.
page-error-password-short = Use at least { $count } characters.
page-error-password-long = That password is too long. Use at most { $count } characters, or fewer with accents or emoji.
page-error-password-nul = That password has an invisible character in it. Try typing it instead of pasting it.
page-error-password-mixed-case = Include an uppercase and a lowercase letter.
page-error-password-letters = Include a letter.
page-error-password-symbols = Include a symbol.
page-error-password-numbers = Include a number.
page-error-password-common = That password is too common. Choose another one.
page-error-password-numeric = Use more than just numbers.
page-error-password-personal = That password is too close to your name, your email address or this site's name. Choose another one.
page-error-password-current = That is your current password. Choose another one.
page-error-password-leaked = That password has appeared in a data leak. Choose another one.
page-error-token-invalid = This link is for the address above. Please choose the password again.
page-error-credentials = The email address or the password is wrong.
page-error-current-password-required = Enter your current password.
page-error-current-password-wrong = That is not your current password.
page-error-sign-in-attempts = Too many tries. Please try again in { $count ->
        [one] { $count } second
       *[other] { $count } seconds
    }.

## Mail

mail-greeting = Hello,
mail-greeting-named = Hello { $name },
mail-plain-link = If the button doesn't work, copy this link into your browser:
mail-web-link = If the app doesn't open on this device, use this link instead:
mail-account = Account
mail-shared-address = Several accounts have this address. This link is for the one below alone.
mail-link-subject = Reset your { $app } password
mail-link-heading = Reset your password
mail-link-intro = We were asked to reset the password of your { $app } account.
mail-link-lifetime = This link works once, for the next { $time }.
mail-link-button = Choose a password
mail-code = Or enter this code where you asked for it, within { $time }. Never give it to anyone.
mail-link-not-you = If this was not you, ignore this email. Your password stays as it is.
mail-invite-subject = Set your { $app } password
mail-invite-heading = Welcome to { $app }
mail-invite-intro = An account has been created for you. All it needs is a password.
mail-invite-not-you = If you did not expect this, ignore this email. If the link has expired, ask for a new one at { $url }
mail-forced-subject = Please choose a new { $app } password
mail-forced-heading = Please choose a new password
mail-forced-intro =
    { $sessions ->
        [ended] Your password may have become known to others, so we have turned it off and signed you out. If you use it anywhere else, change it there too.
       *[unknown] Your password may have become known to others, so we have turned it off. If you use it anywhere else, change it there too.
    }
mail-forced-doubt = If the link has expired, or you would rather not follow it, ask for one yourself at { $url }
mail-notice-subject = Your { $app } password was changed
mail-notice-preheader = If this was you, there is nothing more to do.
mail-notice-heading = Your password was changed
mail-notice-intro = The password of your { $app } account was changed. If this was you, there is nothing more to do.
mail-notice-time = Time
mail-notice-browser = Browser
mail-notice-ip = IP address
mail-notice-unknown = Unknown
mail-notice-not-you = If this was not you, take your account back now by resetting the password again.
mail-notice-button = Take my account back
mail-notice-mailbox = If it was not you, someone may be reading your email. Change your mailbox's password first.
mail-changed-not-you = If this was not you, someone knew your old password. Take your account back now by choosing a new one.
mail-changed-elsewhere = If it was not you, also change the old password wherever else you use it.
mail-sso-subject = How you sign in to { $app }
mail-sso-heading = You don't need a password
mail-sso-intro = We were asked to reset the password of your { $app } account, but it does not use one.
mail-sso-how = You sign in through another service, such as your work account or a social one. Choose it on the sign-in page.
mail-sso-not-you = If this was not you, ignore this email. Nothing has changed.
mail-address-subject = The address of your { $app } account was changed
mail-address-heading = Your email address was changed
mail-address-intro = Your { $app } account now has another email address. You can no longer sign in or reset your password with this one.
mail-address-not-you = If you did not ask for this, contact { $app } support now.
mail-test-subject = A test from { $app }
mail-test-intro = Mail from { $app } reaches this address.
