using System.Text;
using System.Threading.RateLimiting;
using Serilog;
using VBackup.Core.Secrets;

namespace VBackup.Web.Access;

internal enum LoginResult
{
    Granted,
    Wrong,
    TooManyTries,
}

/// <summary>
/// Checks passwords and tokens, and limits the wrong tries of each address.
/// Beyond the limit, even the right secret is refused.
/// </summary>
internal sealed class LoginRateLimiter(ILogger log) : IDisposable
{
    public const string TooManyTries = "too many wrong tries. Wait a minute.";

    private const int WrongTries = 5;

    private readonly Lock _gate = new();

    private readonly PartitionedRateLimiter<string> _limiter = PartitionedRateLimiter.Create<string, string>(
        caller => RateLimitPartition.GetFixedWindowLimiter(
            caller,
            _ => new FixedWindowRateLimiterOptions { PermitLimit = WrongTries, Window = TimeSpan.FromMinutes(1) }));

    /// <param name="kind">
    /// "password" or "token".
    /// Each kind has its own count, so that a script with an old token does not lock its owner out.
    /// </param>
    /// <param name="expected">Null if the secret cannot be read, in which case every try is wrong.</param>
    public LoginResult Check(HttpContext context, string kind, Secret? expected, string given)
    {
        var caller = $"{kind} from {context.Connection.RemoteIpAddress}";

        // Checks run one at a time. Otherwise many simultaneous guesses would all find a try left.
        using var turn = _gate.EnterScope();
        if (_limiter.GetStatistics(caller)?.CurrentAvailablePermits == 0)
        {
            context.Response.Headers.RetryAfter = "60";
            return LoginResult.TooManyTries;
        }

        if (expected?.Matches(Encoding.UTF8.GetBytes(given)) == true)
        {
            return LoginResult.Granted;
        }

        _limiter.AttemptAcquire(caller).Dispose();
        log.Warning("the dashboard got a wrong {Caller:l}", caller);
        return LoginResult.Wrong;
    }

    public void Dispose() => _limiter.Dispose();
}
