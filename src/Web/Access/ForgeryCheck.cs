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
        if (!isScript && !await context.RequestServices.GetRequiredService<IAntiforgery>().IsRequestValidAsync(context))
        {
            throw new RefusalException(
                StatusCodes.Status400BadRequest, "this page has expired, or the request is another site's. Reload it.");
        }

        await next(context);
    });
}
