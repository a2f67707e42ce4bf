using System.Text;

namespace VBackup.Web.Access;

/// <summary>
/// Cuts off a running response, such as a download, when its session ends or its token is no longer valid.
/// </summary>
internal static class RevocationCheck
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(1);

    public static void UseRevocationCheck(this WebApplication app) => app.Use(async (context, next) =>
    {
        // A POST is answered at once, and may itself be the logout.
        if (context.User.Identity?.IsAuthenticated != true || !HttpMethods.IsGet(context.Request.Method))
        {
            await next(context);
            return;
        }

        var isStillAllowed = AccessCheckFor(context);
        var responding = next(context);
        try
        {
            while (!await EndsWithinIntervalAsync(responding))
            {
                if (!await isStillAllowed())
                {
                    break;
                }
            }
        }
        finally
        {
            if (!responding.IsCompleted)
            {
                context.Abort();
            }

            await responding;
        }
    });

    private static async Task<bool> EndsWithinIntervalAsync(Task task)
    {
        await task.WaitAsync(Interval).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return task.IsCompleted;
    }

    /// <summary>
    /// Returns a check that does not touch the context, because the response uses the context on another thread.
    /// </summary>
    private static Func<Task<bool>> AccessCheckFor(HttpContext context)
    {
        if (Login.SessionOf(context.User) is { } session)
        {
            var sessions = context.RequestServices.GetRequiredService<Sessions>();
            return () => sessions.IsActiveAsync(session);
        }

        var credentials = context.RequestServices.GetRequiredService<Credentials>();
        var given = Encoding.UTF8.GetBytes(BearerHandler.TokenOf(context) ?? "");
        return async () => await credentials.TokenAsync() is { } token && token.Matches(given);
    }
}
