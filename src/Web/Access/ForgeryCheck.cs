using Microsoft.AspNetCore.Antiforgery;
using VBackup.Web.Http;

namespace VBackup.Web.Access;

/// <summary>
/// Refuses the requests that another site makes through a visitor's browser.
/// A script needs no anti-forgery token: it is known by its bearer token, which no browser sends by itself.
/// </summary>
internal static class ForgeryCheck
{
    public static void UseForgeryCheck(this WebApplication app) => app.Use(async (context, next) =>
    {
        var isScript = context.User.Identity?.AuthenticationType == BearerHandler.Name;
        if (isScript || await context.RequestServices.GetRequiredService<IAntiforgery>().IsRequestValidAsync(context))
        {
            await next(context);
        }
        else if (context.Request.Path == "/login")
        {
            await Login.AnswerExpiredForm(context).ExecuteAsync(context);
        }
        else
        {
            // Reloading the answer to a form would only send the same form again.
            var remedy = context.Request.HasFormContentType ? "Open it anew, and try again." : "Reload it.";
            throw new RefusalException(
                StatusCodes.Status400BadRequest, $"the page has expired, or the request is another site's. {remedy}");
        }
    });
}
