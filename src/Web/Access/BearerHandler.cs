using System.Text.Encodings.Web;
using Microsoft.AspNetCore.Authentication;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;
using VBackup.Service.Configuration;

namespace VBackup.Web.Access;

/// <summary>Lets in the scripts that send the token.</summary>
internal sealed class BearerHandler(
    IOptionsMonitor<AuthenticationSchemeOptions> options, ILoggerFactory logs, UrlEncoder encoder, WebSection section, Doorman doorman)
    : AuthenticationHandler<AuthenticationSchemeOptions>(options, logs, encoder)
{
    public const string Name = "Bearer";

    private Admission _admission = Admission.Wrong;

    public static string? TokenOf(HttpContext context) =>
        $"{context.Request.Headers.Authorization}" is var header && header.StartsWith($"{Name} ", StringComparison.OrdinalIgnoreCase)
            ? header[Name.Length..].Trim()
            : null;

    protected override Task<AuthenticateResult> HandleAuthenticateAsync()
    {
        _admission = doorman.Check(Context, "token", section.Token ?? section.Password!, TokenOf(Context) ?? "");
        return Task.FromResult(_admission == Admission.Granted
            ? AuthenticateResult.Success(new AuthenticationTicket(Login.Owner(Name), Name))
            : AuthenticateResult.NoResult());
    }

    protected override Task HandleChallengeAsync(AuthenticationProperties properties) => throw (_admission == Admission.TooManyTries
        ? new Refusal(StatusCodes.Status429TooManyRequests, Doorman.TooManyTries)
        : new Refusal(StatusCodes.Status401Unauthorized, "the token is wrong."));
}
