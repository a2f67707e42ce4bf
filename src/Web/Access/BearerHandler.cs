using System.Text.Encodings.Web;
using Microsoft.AspNetCore.Authentication;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;
using VBackup.Web.Http;

namespace VBackup.Web.Access;

/// <summary>Authenticates the scripts that send a bearer token.</summary>
internal sealed class BearerHandler(
    IOptionsMonitor<AuthenticationSchemeOptions> options, ILoggerFactory logs, UrlEncoder encoder,
    Credentials credentials, LoginRateLimiter rateLimiter)
    : AuthenticationHandler<AuthenticationSchemeOptions>(options, logs, encoder)
{
    public const string Name = "Bearer";

    private LoginResult _result = LoginResult.Wrong;

    public static string? TokenOf(HttpContext context)
    {
        var header = context.Request.Headers.Authorization.ToString();
        return header.StartsWith($"{Name} ", StringComparison.OrdinalIgnoreCase) ? header[Name.Length..].Trim() : null;
    }

    protected override async Task<AuthenticateResult> HandleAuthenticateAsync()
    {
        var expected = await credentials.TokenAsync();
        _result = rateLimiter.Check(Context, "token", expected, TokenOf(Context) ?? "");
        return _result == LoginResult.Granted
            ? AuthenticateResult.Success(new AuthenticationTicket(Login.Owner(Name), Name))
            : AuthenticateResult.NoResult();
    }

    protected override Task HandleChallengeAsync(AuthenticationProperties properties)
    {
        if (_result == LoginResult.TooManyTries)
        {
            throw new RefusalException(StatusCodes.Status429TooManyRequests, LoginRateLimiter.TooManyTries);
        }

        throw new RefusalException(
            StatusCodes.Status401Unauthorized, $"the token is wrong.{Login.HintFor(credentials)}");
    }
}
