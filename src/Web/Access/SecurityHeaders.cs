using VBackup.Web.Pages;

namespace VBackup.Web.Access;

/// <summary>Forbids browsers to load foreign content into a page, to frame a page, and to cache any response.</summary>
internal static class SecurityHeaders
{
    public static void UseSecurityHeaders(this WebApplication app) => app.Use((context, next) =>
    {
        var headers = context.Response.Headers;
        headers.ContentSecurityPolicy =
            $"default-src 'none'; style-src '{Asset.Style.Hash}'; script-src '{Asset.Script.Hash}'; "
            + "img-src data:; connect-src 'self'; form-action 'self'; base-uri 'self'; frame-ancestors 'none'";
        headers.XContentTypeOptions = "nosniff";
        headers.CacheControl = "no-cache, no-store";
        headers["Referrer-Policy"] = "same-origin";
        return next(context);
    });
}
