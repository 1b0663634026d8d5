### A model-written translation of en.ftl. No native speaker has reviewed it.

## Answers

status-link-sent = Enviamos o link para redefinir sua senha!
status-reset = Sua senha foi redefinida!
status-changed = Sua senha foi alterada!
error-more =
    { $count ->
        [one] (e mais { $count } erro)
       *[other] (e mais { $count } erros)
    }
error-token-required = O token é obrigatório.
error-email-required = Digite seu endereço de e-mail.
error-email-invalid = Digite um endereço de e-mail válido.
error-password-required = Digite uma senha.
error-password-unconfirmed = As duas senhas não coincidem.
error-password-string = A senha deve ser um texto.
error-password-short = A senha deve ter pelo menos { $count } caracteres.
error-password-long = A senha não pode passar de { $count } bytes. Letras acentuadas e emojis ocupam até 4 bytes cada.
error-password-nul = A senha não pode conter o caractere NUL.
error-password-mixed-case = A senha deve conter pelo menos uma letra maiúscula e uma minúscula.
error-password-letters = A senha deve conter pelo menos uma letra.
error-password-symbols = A senha deve conter pelo menos um símbolo.
error-password-numbers = A senha deve conter pelo menos um número.
error-password-common = Esta senha é muito comum. Escolha outra.
error-password-numeric = A senha não pode ter só números.
error-password-personal = Esta senha se parece demais com seu nome, seu e-mail ou o nome deste site. Escolha outra.
error-password-current = Esta é sua senha atual. Escolha outra.
error-password-leaked = Esta senha apareceu em um vazamento de dados. Escolha outra.
error-password-refused = Essa senha não foi aceita. Escolha outra.
error-unknown-account = Não encontramos uma conta com esse endereço.
error-throttled = Aguarde um pouco antes de tentar de novo.
error-token-invalid = Este token de redefinição é inválido.
error-account-stuck = Não conseguimos alterar a senha desta conta, então ela continua a mesma. Entre em contato com o suporte.
error-code = O código está errado ou expirou. Confira-o ou use o link do e-mail.
error-credentials = O e-mail ou a senha estão incorretos.
error-current-password-required = Digite sua senha atual.
error-current-password-wrong = A senha está incorreta.
error-sign-in-attempts = Muitas tentativas. Tente de novo em { $count } s.
error-unauthenticated = Você não está conectado.
error-origin = Esta solicitação veio de outro site, cuja origem não é permitida.
error-not-local = A caixa de entrada só abre neste computador, em localhost e sem proxy.
error-not-found = Não há nada neste endereço.
error-method = Este endereço não aceita esse tipo de solicitação.
error-too-slow = A solicitação demorou demais para chegar.
error-too-large = A solicitação é grande demais ou tem campos demais.
error-too-many = Chegaram solicitações demais da sua rede. Tente de novo em { $count ->
        [one] { $count } segundo
       *[other] { $count } segundos
    }.
error-unavailable = Não é possível fazer isso agora. Tente de novo em instantes.
error-unconfirmed = Não conseguimos confirmar que sua senha foi alterada. Tente entrar com a nova. Se não funcionar, abra seu link de novo em instantes: nesse caso, ele continua válido.
error-earlier-attempt = Uma tentativa anterior de alterar esta senha ainda pode ser concluída, por isso esta não foi salva. Daqui a um minuto, tente entrar com a senha daquela tentativa. Se não funcionar, abra seu link de novo.

## Shared by pages and mail

support = Precisa de ajuda?
username = Seu nome de usuário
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
days = { $count } dias

## Pages

page-title-error = Erro:
page-email = Endereço de e-mail
page-password = Senha
page-show = Mostrar
page-hide = Ocultar
page-caps-lock = O Caps Lock está ativado.
page-back = Voltar para o login
page-ask = Esqueceu sua senha?
page-ask-intro = Digite seu e-mail e enviaremos um link para você escolher uma nova.
page-ask-button = Enviar link
page-sent = Confira seu e-mail
page-sent-again = Enviado novamente. Confira seu e-mail
page-sent-again-private = Solicitado novamente. Confira seu e-mail
page-sent-intro = Um link para escolher uma nova senha está a caminho de:
page-sent-intro-private = Se este endereço tiver uma conta, um link para escolher uma nova senha está a caminho:
page-sent-lifetime = Ele vale por { $time }, em qualquer dispositivo.
page-sent-inbox = Abrir a caixa de demonstração
page-sent-missing = Nada depois de um minuto? Veja a pasta de spam.
page-sent-limit = Cada conta recebe no máximo { $count } e-mails por hora.
page-sent-other = Usar outro endereço
page-did-you-mean = Você quis dizer este endereço?
page-resend = Reenviar o e-mail
page-resend-wait = Você poderá pedir de novo em { $time }.
page-code = Ou digite o código de 8 dígitos do e-mail
page-code-lifetime = O código vale por { $time }.
page-code-ask-again = Você também pode pedir um novo código reenviando o e-mail.
page-code-button = Continuar
page-choose = Escolha uma nova senha
page-choose-intro = Algumas palavras sem relação entre si são seguras e fáceis de lembrar.
page-new-password = Nova senha
page-confirm = Repita a senha
page-choose-button = Salvar a nova senha
page-rule-length = Pelo menos { $count } caracteres
page-rule-mixed-case = Uma letra maiúscula e uma minúscula
page-rule-letters = Uma letra
page-rule-symbols = Um símbolo
page-rule-numbers = Um número
page-rule-met = (atendido)
page-rule-guessable = Senhas fáceis de adivinhar são recusadas.
page-too-long = Está longa demais. Encurte-a.
page-blank = A senha não pode ter só espaços.
page-match = As senhas coincidem
page-differ = As senhas não coincidem
page-guessable = Muita gente usa esta senha, por isso é fácil adivinhá-la. Escolha outra, ou digite-a novamente e marque a caixa.
page-keep-guessable = Usar mesmo sendo fácil de adivinhar
page-dead = Este link não funciona mais
page-dead-intro = Ele expirou, já foi usado ou está incompleto. Podemos enviar um novo.
page-dead-button = Enviar um novo link
page-already-saved = Sua senha já está salva
page-already-saved-intro = Uma nova senha foi salva há pouco. Se você digitou outra depois, essa não foi salva.
page-done = Sua senha foi redefinida
page-done-intro = De agora em diante, entre com a nova. Vamos enviar uma confirmação por e-mail.
page-done-return = Continuar de onde você parou
page-done-home = Ir para { $app }
page-first = Escolha sua senha
page-first-button = Salvar a senha
page-first-done = Sua senha foi definida
page-first-done-intro = Sua conta está pronta. Entre com a senha que você acabou de escolher.
page-sign-in = Entrar
page-remember = Manter conectado
page-home = Você está conectado
page-sign-out = Sair
page-sign-out-first = Para escolher uma nova senha com este link, saia primeiro.
page-link-of-other = Este link é para outra conta:
page-sign-out-and-continue = Sair e continuar
page-sign-out-and-ask = Sair e redefinir minha senha
page-stay = Continuar conectado
page-change = Alterar a senha
page-current-password = Senha atual
page-cancel = Voltar para { $app }
page-changed = Sua senha foi alterada
page-changed-intro = Sua sessão continua aberta aqui e foi encerrada nos outros dispositivos. Vamos enviar uma confirmação por e-mail.
page-continue = Continuar para { $app }
page-failed = Não deu certo
page-not-found = Página não encontrada
page-unconfirmed = Não conseguimos confirmar a alteração
page-unconfirmed-change = Sua senha pode ter sido alterada ou não. Tente entrar com a nova. Se não funcionar, a antiga continua valendo.
page-unconfirmed-code = Seu código pode ter sido gasto, e sua senha não mudou. Para continuar, abra o link do mesmo e-mail.
page-unconfirmed-link-ended = Não conseguimos confirmar que sua senha foi alterada, e seu link não funciona mais. Se não conseguir entrar com a nova senha, peça um novo link.
page-wait = Um momento, por favor
page-wait-retry = Volte para tentar de novo. Isso não gasta um link que você já tenha.
page-go-back = Volte para tentar de novo.
page-start-over = Pedir um link de redefinição
page-notice-not-saved = Nenhuma senha foi salva desta vez.
page-notice-no-mail = Nenhum e-mail foi enviado desta vez.
page-notice-not-signed-in = Não foi possível entrar.
page-notice-still-signed-in = Sua sessão continua aberta.
page-notice-already-signed-in = Você já tinha entrado, por isso o formulário não fez nada.
page-notice-session-ended = Sua sessão tinha terminado, por isso a nova senha não foi salva. Entre e tente de novo.
page-notice-other-account = A nova senha não foi salva, porque agora você está em outra conta. Este formulário é para essa conta.
page-notice-mailed-already = Já enviamos um link para você, por isso não enviamos outro.
page-notice-code-used = O código estava certo e acabou de ser usado. Para continuar, abra o link do mesmo e-mail.
page-inbox = Caixa de demonstração
page-inbox-intro = Enquanto você testa o { $app }, os e-mails chegam aqui.
page-inbox-refresh = Atualizar
page-inbox-empty = Ainda não há e-mails.
page-inbox-text = Versão em texto

## Mail

mail-greeting = Olá,
mail-greeting-named = Olá, { $name },
mail-plain-link = Se o botão não funcionar, copie este link no navegador:
mail-web-link = Se o aplicativo não abrir neste dispositivo, use este link:
mail-account = Conta
mail-shared-address = Várias contas têm este endereço. Este link vale apenas para a indicada abaixo.
mail-link-subject = Redefina sua senha do { $app }
mail-link-heading = Redefina sua senha
mail-link-intro = Recebemos um pedido para redefinir a senha da sua conta do { $app }.
mail-link-lifetime = Este link funciona uma única vez e vale por { $time }.
mail-link-button = Escolher uma senha
mail-code = Ou digite este código onde você o pediu, em até { $time }. Nunca o informe a ninguém.
mail-link-not-you = Se não foi você, ignore este e-mail. Sua senha continua a mesma.
mail-invite-subject = Crie sua senha do { $app }
mail-invite-heading = Boas-vindas ao { $app }
mail-invite-intro = Uma conta foi criada para você. Só falta uma senha.
mail-invite-not-you = Se você não esperava este e-mail, ignore-o. Se o link expirou, peça outro em { $url }
mail-forced-subject = Escolha uma nova senha do { $app }
mail-forced-heading = Escolha uma nova senha
mail-forced-intro =
    { $sessions ->
        [ended] Sua senha pode ter sido descoberta por outras pessoas, por isso a desativamos e encerramos suas sessões. Se você a usa em outros lugares, altere-a neles também.
       *[unknown] Sua senha pode ter sido descoberta por outras pessoas, por isso a desativamos. Se você a usa em outros lugares, altere-a neles também.
    }
mail-forced-doubt = Se o link expirou ou você prefere não abri-lo, peça um em { $url }
mail-notice-subject = Sua senha do { $app } foi alterada
mail-notice-preheader = Se foi você, não precisa fazer mais nada.
mail-notice-heading = Sua senha foi alterada
mail-notice-intro = A senha da sua conta do { $app } foi alterada. Se foi você, não precisa fazer mais nada.
mail-notice-time = Horário
mail-notice-browser = Navegador
mail-notice-ip = Endereço IP
mail-notice-unknown = Desconhecido
mail-notice-not-you = Se não foi você, recupere sua conta agora redefinindo a senha de novo.
mail-notice-button = Recuperar minha conta
mail-notice-mailbox = Se não foi você, alguém pode estar lendo seus e-mails. Altere primeiro a senha da sua caixa de e-mail.
mail-changed-not-you = Se não foi você, alguém sabia sua senha antiga. Recupere sua conta agora escolhendo uma nova.
mail-changed-elsewhere = Se não foi você, altere também a senha antiga nos outros lugares em que a usa.
mail-sso-subject = Como você entra no { $app }
mail-sso-heading = Você não precisa de senha
mail-sso-intro = Recebemos um pedido para redefinir a senha da sua conta do { $app }, mas ela não usa senha.
mail-sso-how = Você entra por outro serviço, como a conta do trabalho ou uma rede social. Escolha-o na página de login.
mail-sso-not-you = Se não foi você, ignore este e-mail. Nada foi alterado.
mail-address-subject = O endereço da sua conta do { $app } foi alterado
mail-address-heading = Seu endereço de e-mail foi alterado
mail-address-intro = Sua conta do { $app } agora tem outro endereço de e-mail. Com este, você não pode mais entrar nem redefinir sua senha.
mail-address-not-you = Se você não pediu isso, fale agora com o suporte de { $app }.
mail-test-subject = Um teste do { $app }
mail-test-intro = Os e-mails do { $app } chegam a este endereço.
