using System.Text.Encodings.Web;
using Microsoft.AspNetCore.Authentication;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;
using VBackup.Web.Http;

namespace VBackup.Web.Access;

/// <summary>Lets in the scripts that send the token.</summary>
internal sealed class BearerHandler(
    IOptionsMonitor<AuthenticationSchemeOptions> options, ILoggerFactory logs, UrlEncoder encoder, Credentials credentials,
    LoginRateLimiter rateLimiter)
    : AuthenticationHandler<AuthenticationSchemeOptions>(options, logs, encoder)
{
    public const string Name = "Bearer";

    private LoginResult _result = LoginResult.Wrong;

    public static string? TokenOf(HttpContext context) =>
        $"{context.Request.Headers.Authorization}" is var header && header.StartsWith($"{Name} ", StringComparison.OrdinalIgnoreCase)
            ? header[Name.Length..].Trim()
            : null;

    protected override async Task<AuthenticateResult> HandleAuthenticateAsync()
    {
        _result = rateLimiter.Check(Context, "token", await credentials.TokenAsync(), TokenOf(Context) ?? "");
        return _result == LoginResult.Granted
            ? AuthenticateResult.Success(new AuthenticationTicket(Login.Owner(Name), Name))
            : AuthenticateResult.NoResult();
    }

    protected override Task HandleChallengeAsync(AuthenticationProperties properties) => throw (_result == LoginResult.TooManyTries
        ? new RefusalException(StatusCodes.Status429TooManyRequests, LoginRateLimiter.TooManyTries)
        : new RefusalException(StatusCodes.Status401Unauthorized, $"the token is wrong.{Login.HintFor(credentials)}"));
}
