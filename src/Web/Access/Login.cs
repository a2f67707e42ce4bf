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

/// <summary>Closes every route that does not say otherwise, those that do not exist included.</summary>
internal static class Login
{
    private const string Cookie = CookieAuthenticationDefaults.AuthenticationScheme;
    private const string SessionClaim = "session";

    public static ClaimsPrincipal Owner(string scheme, params Claim[] claims) =>
        new(new ClaimsIdentity([new Claim(ClaimTypes.Name, "owner"), .. claims], scheme));

    /// <summary>Null unless the user has logged in with a browser.</summary>
    public static string? SessionOf(ClaimsPrincipal? user) => user?.FindFirst(SessionClaim)?.Value;

    /// <summary>A sentence to append to a refusal, which says where a generated password is.</summary>
    public static string HintFor(Credentials credentials) => credentials.GeneratedFile is { } file ? $" The password is in {file}." : "";

    public static void AddLogin(
        this IServiceCollection services, WebSection section, Credentials credentials, Settings settings, ILogger log, TimeProvider clock)
    {
        // Stored keys keep a login across a restart.
        var keys = new DirectoryInfo(Disk.CreatePrivateDirectory(Path.Join(settings.StateDirectory, ".web-keys")));
        services.AddDataProtection().PersistKeysToFileSystem(keys).SetApplicationName("vbackup");

        // Browsers share cookies among the ports of one host.
        var cookie = $"vbackup-{Fingerprint.Of(Environment.MachineName, settings.SaveDirectory)}";
        services.AddAntiforgery(options =>
        {
            (options.Cookie.Name, options.Cookie.SecurePolicy) = ($"{cookie}-form", CookieSecurePolicy.SameAsRequest);

            // A strict one would be replaced by each visit through a link, and expire the pages in other tabs.
            options.Cookie.SameSite = SameSiteMode.Lax;
        });

        services.AddSingleton(credentials);
        services.AddSingleton(_ => new Sessions(Path.Join(settings.StateDirectory, ".web-sessions"), credentials, clock));
        services.AddSingleton(_ => new LoginRateLimiter(log));

        var loggedIn = new AuthorizationPolicyBuilder().RequireAuthenticatedUser().Build();
        var anyone = new AuthorizationPolicyBuilder().RequireAssertion(_ => true).Build();
        services.AddAuthorizationBuilder()
            .SetFallbackPolicy(loggedIn)
            .AddPolicy(StatusRoutes.Policy, section.Password is null ? anyone : loggedIn);
        services.AddAuthentication().AddScheme<AuthenticationSchemeOptions, BearerHandler>(BearerHandler.Name, null);
        services.AddAuthentication(Cookie).AddCookie(options =>
        {
            (options.Cookie.Name, options.ExpireTimeSpan) = (cookie, Sessions.Lifetime);
            options.ForwardDefaultSelector = context => BearerHandler.TokenOf(context) is null ? null : BearerHandler.Name;
            (options.ForwardSignIn, options.ForwardSignOut) = (Cookie, Cookie);
            options.Events.OnRedirectToLogin = redirect => AskForLogin(redirect.HttpContext, credentials);
            options.Events.OnValidatePrincipal = RejectEndedSessionAsync;

            // Or the framework would follow a "ReturnUrl" of its own.
            (options.LoginPath, options.LogoutPath) = (PathString.Empty, PathString.Empty);
        });
    }

    public static void UseLogin(this WebApplication app)
    {
        app.UseAuthentication().UseAuthorization();
        app.MapGet("/login", (HttpRequest request) => Form(request, problem: null, StatusCodes.Status200OK)).AllowAnonymous();
        app.MapPost("/login", LogInAsync).AllowAnonymous();
        app.MapPost("/logout", LogOutAsync);
    }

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
                StatusCodes.Status401Unauthorized, $"log in, or send the header \"Authorization: Bearer TOKEN\".{HintFor(credentials)}");
        }

        // Without scheme and host, which behind a proxy may not be those that the browser knows.
        var next = request.Path.Value is "/" or "" || !HttpMethods.IsGet(request.Method)
            ? QueryString.Empty
            : QueryString.Create("next", $"{request.Path}{request.QueryString}");
        context.Response.Redirect($"{request.PathBase}/login{next}");
        return Task.CompletedTask;
    }

    private static async Task<IResult> LogInAsync(HttpContext context, LoginRateLimiter rateLimiter, Credentials credentials, Sessions sessions)
    {
        var request = context.Request;
        var given = request.HasFormContentType ? $"{(await request.ReadFormAsync())["password"]}" : "";
        var password = await credentials.PasswordAsync();
        switch (rateLimiter.Check(context, "password", password, given))
        {
            case LoginResult.Wrong:
                return Form(request, "That is not the password.", StatusCodes.Status401Unauthorized);
            case LoginResult.TooManyTries:
                return Form(request, DisplayText.Sentence(LoginRateLimiter.TooManyTries), StatusCodes.Status429TooManyRequests);
        }

        // The new cookie replaces the browser's old one, whose session could then never be logged out.
        EndSession(context, sessions);
        var owner = Owner(Cookie, new Claim(SessionClaim, await sessions.BeginAsync(password!)));
        await context.SignInAsync(Cookie, owner, new AuthenticationProperties { IsPersistent = true });
        var next = $"{request.Query["next"]}";
        var isOurs = next.StartsWith('/') && RedirectHttpResult.IsLocalUrl(next) && next.All(char.IsAscii);
        return Results.Redirect($"{request.PathBase}{(isOurs ? next : "/")}");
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
        var form = LoginPage.Of(problem, passwordFile, $"login{request.QueryString}", Page.FormToken(request.HttpContext));
        return new Page("Log in", form) { Status = status };
    }
}
