using System.Security.Claims;
using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Authentication.Cookies;
using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.DataProtection;
using Microsoft.AspNetCore.Http.HttpResults;
using Serilog;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Service.Configuration;
using VBackup.Web.Http;
using VBackup.Web.Pages;
using VBackup.Web.Routes;

namespace VBackup.Web.Access;

/// <summary>
/// Requires a login for every route that does not say otherwise, including addresses that have no route.
/// </summary>
internal static class Login
{
    private const string Cookie = CookieAuthenticationDefaults.AuthenticationScheme;
    private const string SessionClaim = "session";

    public static ClaimsPrincipal Owner(string scheme, params Claim[] claims) =>
        new(new ClaimsIdentity([new Claim(ClaimTypes.Name, "owner"), .. claims], scheme));

    /// <summary>The id of the user's session. Null unless the user has logged in with a browser.</summary>
    public static string? SessionOf(ClaimsPrincipal? user) => user?.FindFirst(SessionClaim)?.Value;

    /// <summary>A sentence to append to a refusal, which says where a generated password is.</summary>
    public static string HintFor(Credentials credentials) =>
        credentials.GeneratedFile is { } file ? $" The password is in {file}." : "";

    public static void AddLogin(
        this IServiceCollection services, WebSection section, Credentials credentials, Settings settings,
        ILogger log, TimeProvider clock)
    {
        // Stored keys keep a login across a restart.
        var keyFolder = Disk.CreatePrivateDirectory(Path.Join(settings.StateDirectory, ".web-keys"));
        services.AddDataProtection()
            .PersistKeysToFileSystem(new DirectoryInfo(keyFolder))
            .SetApplicationName("vbackup");

        // Browsers share cookies among the ports of one host, so each installation needs its own cookie name.
        var cookie = $"vbackup-{Fingerprint.Of(Environment.MachineName, settings.SaveDirectory)}";
        services.AddAntiforgery(options =>
        {
            options.Cookie.Name = $"{cookie}-form";
            options.Cookie.SecurePolicy = CookieSecurePolicy.SameAsRequest;

            // A strict cookie would be replaced at each visit through a link,
            // which would expire the pages in other tabs.
            options.Cookie.SameSite = SameSiteMode.Lax;
        });

        var sessionFolder = Path.Join(settings.StateDirectory, ".web-sessions");
        services.AddSingleton(credentials);
        services.AddSingleton(_ => new Sessions(sessionFolder, credentials, clock));
        services.AddSingleton(_ => new LoginRateLimiter(log));

        var loggedIn = new AuthorizationPolicyBuilder().RequireAuthenticatedUser().Build();
        var anyone = new AuthorizationPolicyBuilder().RequireAssertion(_ => true).Build();
        services.AddAuthorizationBuilder()
            .SetFallbackPolicy(loggedIn)
            .AddPolicy(StatusRoutes.Policy, section.Password is null ? anyone : loggedIn);
        services.AddAuthentication().AddScheme<AuthenticationSchemeOptions, BearerHandler>(BearerHandler.Name, null);
        services.AddAuthentication(Cookie).AddCookie(options =>
        {
            options.Cookie.Name = cookie;
            options.ExpireTimeSpan = Sessions.Lifetime;
            options.ForwardDefaultSelector =
                context => BearerHandler.TokenOf(context) is null ? null : BearerHandler.Name;
            options.ForwardSignIn = Cookie;
            options.ForwardSignOut = Cookie;
            options.Events.OnRedirectToLogin = redirect => AskForLogin(redirect.HttpContext, credentials);
            options.Events.OnValidatePrincipal = RejectEndedSessionAsync;

            // With these paths set, the framework would follow a "ReturnUrl" parameter of its own.
            options.LoginPath = PathString.Empty;
            options.LogoutPath = PathString.Empty;
        });
    }

    public static void UseLogin(this WebApplication app)
    {
        app.UseAuthentication().UseAuthorization();
        app.MapGet("/login", (HttpRequest request) => Form(request, problem: null, StatusCodes.Status200OK))
            .AllowAnonymous();
        app.MapPost("/login", LogInAsync).AllowAnonymous();
        app.MapPost("/logout", LogOutAsync);
    }

    /// <summary>
    /// A form's token is valid only for the login that it was made for, so logging in or out in one tab expires the
    /// form in another. The password that came with such a form is not looked at.
    /// </summary>
    public static IResult AnswerExpiredForm(HttpContext context) => SessionOf(context.User) is null
        ? Form(context.Request, "The form had expired. Enter the password again.", StatusCodes.Status400BadRequest)
        : RedirectToNext(context.Request);

    private static async Task RejectEndedSessionAsync(CookieValidatePrincipalContext validation)
    {
        var sessions = validation.HttpContext.RequestServices.GetRequiredService<Sessions>();
        if (SessionOf(validation.Principal) is not { } session || !await sessions.IsActiveAsync(session))
        {
            validation.RejectPrincipal();
        }
    }

    private static Task AskForLogin(HttpContext context, Credentials credentials)
    {
        var request = context.Request;
        if (Responses.IsForScripts(request))
        {
            throw new RefusalException(
                StatusCodes.Status401Unauthorized,
                $"log in, or send the header \"Authorization: Bearer TOKEN\".{HintFor(credentials)}");
        }

        // The redirect names no scheme and no host, because behind a proxy the browser may know other ones.
        var next = request.Path.Value is "/" or "" || !HttpMethods.IsGet(request.Method)
            ? QueryString.Empty
            : QueryString.Create("next", $"{request.Path}{request.QueryString}");
        context.Response.Redirect($"{request.PathBase}/login{next}");
        return Task.CompletedTask;
    }

    private static async Task<IResult> LogInAsync(
        HttpContext context, LoginRateLimiter rateLimiter, Credentials credentials, Sessions sessions)
    {
        var request = context.Request;
        var form = request.HasFormContentType ? await request.ReadFormAsync() : FormCollection.Empty;
        var given = form["password"].ToString();
        var password = await credentials.PasswordAsync();
        switch (rateLimiter.Check(context, "password", password, given))
        {
            case LoginResult.Wrong:
                return Form(request, "That is not the password.", StatusCodes.Status401Unauthorized);
            case LoginResult.TooManyTries:
                var problem = DisplayText.Sentence(LoginRateLimiter.TooManyTries);
                return Form(request, problem, StatusCodes.Status429TooManyRequests);
        }

        // The new cookie replaces the browser's old cookie, whose session could then never be logged out.
        EndSession(context, sessions);
        var session = await sessions.BeginAsync(password!);
        var owner = Owner(Cookie, new Claim(SessionClaim, session));
        await context.SignInAsync(Cookie, owner, new AuthenticationProperties { IsPersistent = true });
        return RedirectToNext(request);
    }

    private static IResult RedirectToNext(HttpRequest request)
    {
        var next = $"{request.Query["next"]}";
        var isLocal = next.StartsWith('/') && RedirectHttpResult.IsLocalUrl(next) && next.All(char.IsAscii);
        return Results.Redirect($"{request.PathBase}{(isLocal ? next : "/")}");
    }

    private static async Task<IResult> LogOutAsync(HttpContext context, Sessions sessions)
    {
        EndSession(context, sessions);
        await context.SignOutAsync(Cookie);
        return Results.Redirect($"{context.Request.PathBase}/login");
    }

    private static void EndSession(HttpContext context, Sessions sessions)
    {
        if (SessionOf(context.User) is { } session)
        {
            sessions.End(session);
        }
    }

    private static Page Form(HttpRequest request, string? problem, int status)
    {
        var passwordFile = request.HttpContext.RequestServices.GetRequiredService<Credentials>().GeneratedFile;
        var token = Page.FormToken(request.HttpContext);
        var form = LoginPage.Of(problem, passwordFile, $"login{request.QueryString}", token);
        return new Page("Log in", form) { Status = status };
    }
}
