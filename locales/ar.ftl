### A model-written translation of en.ftl. No native speaker has reviewed it.

## Answers

status-link-sent = أرسلنا رابط إعادة تعيين كلمة المرور إلى بريدك!
status-reset = تمت إعادة تعيين كلمة المرور!
status-changed = تم تغيير كلمة مرورك!
error-more = (أخطاء أخرى: { $count })
error-token-required = الرمز مطلوب.
error-email-required = أدخل بريدك الإلكتروني.
error-email-invalid = أدخل عنوان بريد إلكتروني صالحًا.
error-password-required = أدخل كلمة المرور.
error-password-unconfirmed = كلمتا المرور غير متطابقتين.
error-password-string = يجب أن تكون كلمة المرور نصًا.
error-password-short = يجب ألا يقل عدد أحرف كلمة المرور عن { $count }.
error-password-long = يجب ألا تتجاوز كلمة المرور { $count } بايت. يشغل الحرف العربي بايتين والرمز التعبيري حتى 4.
error-password-nul = يجب ألا تحتوي كلمة المرور على المحرف NUL.
error-password-mixed-case = يجب أن تحتوي كلمة المرور على حرف كبير وحرف صغير على الأقل.
error-password-letters = يجب أن تحتوي كلمة المرور على حرف واحد على الأقل.
error-password-symbols = يجب أن تحتوي كلمة المرور على رمز واحد على الأقل.
error-password-numbers = يجب أن تحتوي كلمة المرور على رقم واحد على الأقل.
error-password-common = كلمة المرور هذه شائعة جدًا. اختر كلمة أخرى.
error-password-numeric = لا يجوز أن تتكون كلمة المرور من أرقام فقط.
error-password-personal = كلمة المرور قريبة جدًا من اسمك أو بريدك أو اسم هذا الموقع. اختر كلمة أخرى.
error-password-current = هذه كلمة مرورك الحالية. اختر كلمة أخرى.
error-password-leaked = ظهرت كلمة المرور هذه في تسريب بيانات. اختر كلمة أخرى.
error-password-refused = لم تُقبل كلمة المرور هذه. يرجى اختيار كلمة مرور أخرى.
error-unknown-account = لم نجد حسابًا بهذا البريد الإلكتروني.
error-throttled = انتظر قليلًا قبل المحاولة مجددًا.
error-token-invalid = رمز إعادة التعيين هذا غير صالح.
error-account-stuck = يتعذر تغيير كلمة مرور هذا الحساب، وقد بقيت كما هي. يُرجى التواصل مع الدعم.
error-code = الرمز خاطئ أو منتهي الصلاحية. تحقق منه أو استخدم الرابط في الرسالة.
error-credentials = البريد الإلكتروني أو كلمة المرور غير صحيحة.
error-current-password-required = أدخل كلمة مرورك الحالية.
error-current-password-wrong = كلمة المرور غير صحيحة.
error-sign-in-attempts = محاولات كثيرة. حاول مجددًا بعد { $count } ث.
error-unauthenticated = لم تسجّل الدخول.
error-origin = جاء هذا الطلب من موقع آخر غير مسموح به.
error-not-local = لا يُفتح صندوق الوارد إلا على هذا الجهاز عبر localhost ودون وكيل.
error-not-found = لا يوجد شيء في هذا العنوان.
error-method = لا يقبل هذا العنوان هذا النوع من الطلبات.
error-too-slow = استغرق وصول الطلب وقتًا طويلًا.
error-too-large = الطلب كبير جدًا أو حقوله كثيرة جدًا.
error-too-many = وصلت طلبات كثيرة من شبكتك. حاول مجددًا بعد { $count ->
        [one] ثانية واحدة
        [two] ثانيتين
        [few] { $count } ثوانٍ
       *[other] { $count } ثانية
    }.
error-unavailable = يتعذر ذلك الآن. حاول مجددًا بعد قليل.
error-unconfirmed = تعذّر علينا التأكد من تغيير كلمة مرورك. حاول تسجيل الدخول بكلمة المرور الجديدة. وإن لم تنجح، فافتح الرابط مجددًا بعد قليل، فهو يبقى صالحًا حينها.
error-earlier-attempt = قد تكتمل محاولة سابقة لتغيير كلمة المرور هذه، لذلك لم تُحفظ هذه المحاولة. بعد دقيقة، حاول تسجيل الدخول بكلمة المرور التي أدخلتها في تلك المحاولة. وإن لم تنجح، فافتح الرابط مجددًا.

## Shared by pages and mail

support = هل تحتاج إلى مساعدة؟
username = اسم المستخدم
seconds =
    { $count ->
        [one] ثانية واحدة
        [two] ثانيتين
        [few] { $count } ثوانٍ
       *[other] { $count } ثانية
    }
minutes =
    { $count ->
        [one] دقيقة واحدة
        [two] دقيقتين
        [few] { $count } دقائق
       *[other] { $count } دقيقة
    }
hours =
    { $count ->
        [one] ساعة واحدة
        [two] ساعتين
        [few] { $count } ساعات
       *[other] { $count } ساعة
    }
days =
    { $count ->
        [few] { $count } أيام
        [many] { $count } يومًا
       *[other] { $count } يوم
    }

## Pages

page-title-error = خطأ:
page-email = البريد الإلكتروني
page-password = كلمة المرور
page-show = إظهار
page-hide = إخفاء
page-caps-lock = مفتاح Caps Lock مفعّل.
page-back = العودة إلى تسجيل الدخول
page-ask = هل نسيت كلمة المرور؟
page-ask-intro = أدخل بريدك الإلكتروني وسنرسل إليك رابطًا لاختيار كلمة مرور جديدة.
page-ask-button = أرسل لي الرابط
page-sent = تحقق من بريدك
page-sent-again = أُعيد الإرسال. تحقق من بريدك
page-sent-again-private = أُعيد الطلب. تحقق من بريدك
page-sent-intro = رابط اختيار كلمة مرور جديدة في طريقه إلى:
page-sent-intro-private = إن كان لهذا العنوان حساب، فرابط اختيار كلمة مرور جديدة في طريقه إليه:
page-sent-lifetime = الرابط صالح لمدة { $time } على أي جهاز.
page-sent-inbox = افتح صندوق الوارد التجريبي
page-sent-missing = لم يصل شيء بعد دقيقة؟ تفقّد مجلد الرسائل غير المرغوب فيها.
page-sent-limit = يتلقى الحساب الواحد { $count } رسائل في الساعة كحد أقصى.
page-sent-other = استخدم عنوانًا آخر
page-did-you-mean = هل تقصد هذا العنوان؟
page-resend = أعد إرسال الرسالة
page-resend-wait = يمكنك الطلب مجددًا بعد { $time }.
page-code = أو أدخل الرمز المكوّن من 8 أرقام الوارد في الرسالة
page-code-lifetime = الرمز صالح لمدة { $time }.
page-code-ask-again = يمكنك أيضًا طلب رمز جديد بإعادة إرسال الرسالة.
page-code-button = متابعة
page-choose = اختر كلمة مرور جديدة
page-choose-intro = بضع كلمات لا رابط بينها تكون قوية وسهلة التذكر.
page-new-password = كلمة المرور الجديدة
page-confirm = أعد كتابة كلمة المرور
page-choose-button = احفظ كلمة المرور
page-rule-length = عدد الأحرف { $count } على الأقل
page-rule-mixed-case = حرف كبير وحرف صغير
page-rule-letters = حرف
page-rule-symbols = رمز
page-rule-numbers = رقم
page-rule-met = (مستوفى)
page-rule-guessable = تُرفض كلمات المرور التي يسهل تخمينها.
page-too-long = كلمة المرور طويلة جدًا. اختصرها.
page-blank = لا يمكن أن تتكون كلمة المرور من مسافات فقط.
page-match = كلمتا المرور متطابقتان
page-differ = كلمتا المرور غير متطابقتين
page-guessable = كلمة المرور هذه شائعة ويسهل تخمينها. اختر غيرها، أو اكتبها مرة أخرى وحدّد المربع.
page-keep-guessable = استخدامها رغم سهولة تخمينها
page-dead = لم يعد هذا الرابط صالحًا
page-dead-intro = انتهت صلاحيته أو سبق استخدامه أو أنه غير مكتمل. يمكننا إرسال رابط جديد.
page-dead-button = أرسل لي رابطًا جديدًا
page-already-saved = تم حفظ كلمة مرورك بالفعل
page-already-saved-intro = حُفظت كلمة مرور جديدة قبل قليل. إن كنت قد أدخلت كلمة مرور مختلفة بعد ذلك، فإنها لم تُحفظ.
page-done = تمت إعادة تعيين كلمة المرور
page-done-intro = سجّل الدخول من الآن بكلمة المرور الجديدة. سنرسل إليك تأكيدًا بالبريد.
page-done-return = تابع من حيث توقفت
page-done-home = الانتقال إلى { $app }
page-first = اختر كلمة مرورك
page-first-button = حفظ كلمة المرور
page-first-done = تم تعيين كلمة مرورك
page-first-done-intro = حسابك جاهز. سجّل الدخول بكلمة المرور التي اخترتها للتو.
page-sign-in = تسجيل الدخول
page-remember = أبقني مسجّلًا
page-home = أنت مسجّل الدخول
page-sign-out = تسجيل الخروج
page-sign-out-first = لاختيار كلمة مرور جديدة بهذا الرابط، سجّل الخروج أولًا.
page-link-of-other = هذا الرابط يخص حسابًا آخر:
page-sign-out-and-continue = سجّل الخروج وتابع
page-sign-out-and-ask = تسجيل الخروج وإعادة تعيين كلمة مروري
page-stay = ابقَ مسجّل الدخول
page-change = تغيير كلمة المرور
page-current-password = كلمة المرور الحالية
page-cancel = العودة إلى { $app }
page-changed = تم تغيير كلمة مرورك
page-changed-intro = ستبقى مسجّل الدخول هنا، وتم تسجيل خروجك من أجهزتك الأخرى. سنرسل إليك تأكيدًا بالبريد.
page-continue = المتابعة إلى { $app }
page-failed = لم تنجح العملية
page-not-found = الصفحة غير موجودة
page-unconfirmed = تعذّر التأكد من التغيير
page-unconfirmed-change = ربما تغيّرت كلمة مرورك وربما لا. حاول تسجيل الدخول بكلمة المرور الجديدة. وإن لم تنجح، فالقديمة ما زالت صالحة.
page-unconfirmed-code = ربما استُهلك رمزك، ولم تتغير كلمة مرورك. للمتابعة، افتح الرابط في الرسالة نفسها.
page-unconfirmed-link-ended = تعذّر علينا التأكد من تغيير كلمة مرورك، ولم يعد رابطك صالحًا. إن لم تتمكن من تسجيل الدخول بكلمة المرور الجديدة، فاطلب رابطًا جديدًا.
page-wait = لحظة من فضلك
page-wait-retry = ارجع وحاول مجددًا. لا يستهلك هذا رابطًا وصلك من قبل.
page-go-back = ارجع وحاول مجددًا.
page-start-over = اطلب رابط إعادة التعيين
page-notice-not-saved = لم تُحفظ أي كلمة مرور هذه المرة.
page-notice-no-mail = لم تُرسل أي رسالة هذه المرة.
page-notice-not-signed-in = لم يتم تسجيل دخولك.
page-notice-still-signed-in = ما زلت مسجّل الدخول.
page-notice-already-signed-in = كنت مسجّل الدخول بالفعل، لذلك لم يُنفَّذ النموذج.
page-notice-session-ended = كانت جلستك قد انتهت، لذلك لم تُحفظ كلمة المرور الجديدة. سجّل الدخول ثم حاول مجددًا.
page-notice-other-account = لم تُحفظ كلمة المرور الجديدة لأنك مسجّل الدخول الآن بحساب آخر. هذا النموذج يخص ذلك الحساب.
page-notice-mailed-already = سبق أن أرسلنا إليك رابطًا، لذلك لم نرسل رابطًا آخر.
page-notice-code-used = الرمز صحيح وقد استُخدم للتو. للمتابعة، افتح الرابط في الرسالة نفسها.
page-inbox = صندوق الوارد التجريبي
page-inbox-intro = أثناء تجربة { $app } تصل رسائله إلى هنا.
page-inbox-refresh = تحديث
page-inbox-empty = لا رسائل بعد.
page-inbox-text = النسخة النصية

## Mail

mail-greeting = مرحبًا،
mail-greeting-named = مرحبًا { $name }،
mail-plain-link = إن لم يعمل الزر فانسخ هذا الرابط إلى متصفحك:
mail-web-link = إذا لم يُفتح التطبيق على هذا الجهاز، فاستخدم هذا الرابط:
mail-account = الحساب
mail-shared-address = تستخدم عدة حسابات هذا العنوان. هذا الرابط للحساب المذكور أدناه فقط.
mail-link-subject = إعادة تعيين كلمة مرورك في { $app }
mail-link-heading = إعادة تعيين كلمة المرور
mail-link-intro = تلقينا طلبًا لإعادة تعيين كلمة مرور حسابك في { $app }.
mail-link-lifetime = يعمل هذا الرابط مرة واحدة، وهو صالح لمدة { $time }.
mail-link-button = اختر كلمة مرور
mail-code = أو أدخل هذا الرمز حيث طلبته خلال { $time }. لا تعطه لأحد أبدًا.
mail-link-not-you = إن لم تكن أنت من طلب ذلك فتجاهل هذه الرسالة. ستبقى كلمة مرورك كما هي.
mail-invite-subject = عيّن كلمة مرورك في { $app }
mail-invite-heading = مرحبًا بك في { $app }
mail-invite-intro = أُنشئ لك حساب، ولا ينقصه إلا كلمة مرور.
mail-invite-not-you = إن لم تكن تتوقع هذه الرسالة فتجاهلها. وإن انتهت صلاحية الرابط فاطلب غيره من { $url }
mail-forced-subject = يرجى اختيار كلمة مرور جديدة في { $app }
mail-forced-heading = يرجى اختيار كلمة مرور جديدة
mail-forced-intro =
    { $sessions ->
        [ended] ربما عرف آخرون كلمة مرورك، لذا عطّلناها وسجّلنا خروجك. إن كنت تستخدمها في مكان آخر فغيّرها هناك أيضًا.
       *[unknown] ربما عرف آخرون كلمة مرورك، لذا عطّلناها. إن كنت تستخدمها في مكان آخر فغيّرها هناك أيضًا.
    }
mail-forced-doubt = إن انتهت صلاحية الرابط أو فضّلت ألا تفتحه فاطلب رابطًا بنفسك من { $url }
mail-notice-subject = تم تغيير كلمة مرورك في { $app }
mail-notice-preheader = إن كنت أنت من غيّرها فلا حاجة إلى أي إجراء.
mail-notice-heading = تم تغيير كلمة مرورك
mail-notice-intro = تم تغيير كلمة مرور حسابك في { $app }. إن كنت أنت من غيّرها فلا حاجة إلى أي إجراء.
mail-notice-time = الوقت
mail-notice-browser = المتصفح
mail-notice-ip = عنوان IP
mail-notice-unknown = غير معروف
mail-notice-not-you = إن لم تكن أنت، فاستعد حسابك الآن بإعادة تعيين كلمة المرور مجددًا.
mail-notice-button = استعد حسابي
mail-notice-mailbox = إن لم تكن أنت فربما يقرأ أحدهم بريدك. غيّر كلمة مرور بريدك أولًا.
mail-changed-not-you = إن لم تكن أنت، فقد كان أحدهم يعرف كلمة مرورك القديمة. استعد حسابك الآن باختيار كلمة مرور جديدة.
mail-changed-elsewhere = إن لم تكن أنت، فغيّر كلمة المرور القديمة أيضًا في كل مكان آخر تستخدمها فيه.
mail-sso-subject = طريقة تسجيل دخولك إلى { $app }
mail-sso-heading = لا تحتاج إلى كلمة مرور
mail-sso-intro = تلقينا طلبًا لإعادة تعيين كلمة مرور حسابك في { $app }، لكنه لا يستخدم كلمة مرور.
mail-sso-how = تسجّل الدخول عبر خدمة أخرى، مثل حساب العمل أو شبكة اجتماعية. اخترها في صفحة تسجيل الدخول.
mail-sso-not-you = إذا لم تكن أنت من طلب ذلك، فتجاهل هذه الرسالة. لم يتغير شيء.
mail-address-subject = تم تغيير عنوان حسابك في { $app }
mail-address-heading = تم تغيير عنوان بريدك الإلكتروني
mail-address-intro = أصبح لحسابك في { $app } عنوان بريد إلكتروني آخر. لم يعد بإمكانك تسجيل الدخول أو إعادة تعيين كلمة المرور بهذا العنوان.
mail-address-not-you = إذا لم تطلب ذلك، فتواصل مع دعم { $app } الآن.
mail-test-subject = رسالة تجريبية من { $app }
mail-test-intro = تصل رسائل { $app } إلى هذا العنوان.
