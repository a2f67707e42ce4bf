using System.Security.Claims;
using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Authentication.Cookies;
using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.DataProtection;
using Microsoft.AspNetCore.Http.HttpResults;
using VBackup.Core;
using VBackup.Core.Files;
using VBackup.Service.Configuration;
using VBackup.Web.Pages;
using VBackup.Web.Routes;

namespace VBackup.Web.Access;

/// <summary>With a password, closes every route that does not say otherwise, those that do not exist included.</summary>
internal static class Login
{
    private const string Cookie = CookieAuthenticationDefaults.AuthenticationScheme;

    public static ClaimsPrincipal Owner(string scheme) => new(new ClaimsIdentity([new Claim(ClaimTypes.Name, "owner")], scheme));

    public static void AddLogin(this IServiceCollection services, WebSection section, Host host)
    {
        // Stored keys keep a login across a restart. With the password among their purposes, a new one ends all logins.
        var keys = new DirectoryInfo(Disk.CreatePrivateDirectory(Path.Join(host.Settings.StateDirectory, ".web-keys")));
        services.AddDataProtection().PersistKeysToFileSystem(keys).SetApplicationName($"vbackup {section.Password?.Value}");

        // Browsers share cookies among the ports of one host.
        var cookie = $"vbackup-{Fingerprint.Of(Environment.MachineName, host.Settings.SaveDirectory)}";
        services.AddAntiforgery(options =>
        {
            (options.Cookie.Name, options.Cookie.SecurePolicy) = ($"{cookie}-form", CookieSecurePolicy.SameAsRequest);

            // A strict one would be replaced by each visit through a link, and expire the pages in other tabs.
            options.Cookie.SameSite = SameSiteMode.Lax;
        });
        if (section.Password is null)
        {
            return;
        }

        services.AddSingleton(section).AddSingleton(_ => new Doorman(host.Log));
        services.AddAuthorizationBuilder().SetFallbackPolicy(new AuthorizationPolicyBuilder().RequireAuthenticatedUser().Build());
        services.AddAuthentication().AddScheme<AuthenticationSchemeOptions, BearerHandler>(BearerHandler.Name, null);
        services.AddAuthentication(Cookie).AddCookie(options =>
        {
            (options.Cookie.Name, options.ExpireTimeSpan) = (cookie, TimeSpan.FromDays(30));
            options.ForwardDefaultSelector = context => BearerHandler.TokenOf(context) is null ? null : BearerHandler.Name;
            (options.ForwardSignIn, options.ForwardSignOut) = (Cookie, Cookie);
            options.Events.OnRedirectToLogin = redirect => AskForLogin(redirect.HttpContext);

            // Or the framework would follow a "ReturnUrl" of its own.
            (options.LoginPath, options.LogoutPath) = (PathString.Empty, PathString.Empty);
        });
    }

    public static void UseLogin(this WebApplication app, WebSection section)
    {
        if (section.Password is null)
        {
            return;
        }

        app.UseAuthentication().UseAuthorization();
        app.MapGet("/login", (HttpRequest request) => Form(request, problem: null, StatusCodes.Status200OK)).AllowAnonymous();
        app.MapPost("/login", (HttpRequest request, Doorman doorman) => LogInAsync(request.HttpContext, doorman, section)).AllowAnonymous();
        app.MapPost("/logout", async (HttpRequest request) =>
        {
            await request.HttpContext.SignOutAsync(Cookie);
            return Results.Redirect($"{request.PathBase}/login");
        });
    }

    private static Task AskForLogin(HttpContext context)
    {
        var request = context.Request;
        if (Replies.IsForScripts(request))
        {
            throw new Refusal(StatusCodes.Status401Unauthorized, "log in, or send the header \"Authorization: Bearer TOKEN\".");
        }

        // Without scheme and host, which behind a proxy may not be those that the browser knows.
        var next = request.Path.Value is "/" or "" || !HttpMethods.IsGet(request.Method)
            ? QueryString.Empty
            : QueryString.Create("next", $"{request.Path}{request.QueryString}");
        context.Response.Redirect($"{request.PathBase}/login{next}");
        return Task.CompletedTask;
    }

    private static async Task<IResult> LogInAsync(HttpContext context, Doorman doorman, WebSection section)
    {
        var request = context.Request;
        var given = request.HasFormContentType ? $"{(await request.ReadFormAsync())["password"]}" : "";
        switch (doorman.Check(context, "password", section.Password!, given))
        {
            case Admission.Wrong:
                return Form(request, "That is not the password.", StatusCodes.Status401Unauthorized);
            case Admission.TooManyTries:
                return Form(request, Wording.Sentence(Doorman.TooManyTries), StatusCodes.Status429TooManyRequests);
        }

        await context.SignInAsync(Cookie, Owner(Cookie), new AuthenticationProperties { IsPersistent = true });
        var next = $"{request.Query["next"]}";
        var isOurs = next.StartsWith('/') && RedirectHttpResult.IsLocalUrl(next) && next.All(char.IsAscii);
        return Results.Redirect($"{request.PathBase}{(isOurs ? next : "/")}");
    }

    private static Page Form(HttpRequest request, string? problem, int status) =>
        new("Log in", LoginPage.Of(problem, $"login{request.QueryString}", Page.FormToken(request.HttpContext))) { Status = status };
}
