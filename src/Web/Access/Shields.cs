using System.Net;
using Microsoft.AspNetCore.Antiforgery;
using Microsoft.AspNetCore.HttpOverrides;
using VBackup.Service.Configuration;
using VBackup.Web.Http;
using VBackup.Web.Pages;

namespace VBackup.Web.Access;

/// <summary>Keeps other sites from using a visitor's browser against the dashboard, with or without a password.</summary>
internal static class Shields
{
    private const string UnknownHost = "This host name is not known. Add it to \"hosts\" in the \"web\" section of service.json.\n";

    public static void UseSafeHeaders(this WebApplication app) => app.Use((context, next) =>
    {
        var headers = context.Response.Headers;
        headers.ContentSecurityPolicy = $"default-src 'none'; style-src '{Asset.Style.Hash}'; script-src '{Asset.Script.Hash}'; "
            + "img-src data:; connect-src 'self'; form-action 'self'; base-uri 'self'; frame-ancestors 'none'";
        (headers.XContentTypeOptions, headers.CacheControl, headers["Referrer-Policy"]) = ("nosniff", "no-cache, no-store", "same-origin");
        return next(context);
    });

    public static void AddKnownHosts(this IServiceCollection services, WebSection section) => services.AddHostFiltering(options =>
    {
        string?[] names = ["localhost", Environment.MachineName, $"{Environment.MachineName}.local", section.PublicUrl?.IdnHost];

        // To the filter, 0.0.0.0 would mean any name.
        options.AllowedHosts = [.. names.OfType<string>().Concat(section.Hosts).Where(name => !IPAddress.TryParse(name, out _))];
        (options.AllowEmptyHosts, options.IncludeFailureMessage) = (false, false);
    });

    /// <summary>A foreign site can point its own name at this machine. It cannot do that with an IP address, so those all pass.</summary>
    public static void UseKnownHosts(this WebApplication app) => app.UseWhen(
        context => !IPAddress.TryParse(context.Request.Host.Host, out _),
        named => named.UseStatusCodePages("text/plain", UnknownHost).UseHostFiltering());

    /// <summary>Links always carry the sub-path. Requests may come with or without it, as proxies differ in that.</summary>
    public static void UseReverseProxy(this WebApplication app, WebSection section)
    {
        // Anyone may claim HTTPS, as that only makes their own cookies stricter. Nobody may claim an address.
        var forwarding = new ForwardedHeadersOptions { ForwardedHeaders = ForwardedHeaders.XForwardedProto };
        forwarding.KnownProxies.Clear();
        forwarding.KnownIPNetworks.Clear();
        var basePath = PathString.FromUriComponent(section.BasePath);
        app.UseForwardedHeaders(forwarding).Use((context, next) =>
        {
            var request = context.Request;
            (request.PathBase, request.Path) = (basePath, request.Path.StartsWithSegments(basePath, out var rest) ? rest : request.Path);
            return next(context);
        });
    }

    /// <summary>Scripts need no anti-forgery token. They are known by their bearer token, which no browser sends.</summary>
    public static void UseForgeryCheck(this WebApplication app) => app.Use(async (context, next) =>
    {
        var isScript = context.User.Identity?.AuthenticationType == BearerHandler.Name;
        await (isScript || await context.RequestServices.GetRequiredService<IAntiforgery>().IsRequestValidAsync(context)
            ? next(context)
            : throw new Refusal(StatusCodes.Status400BadRequest, "this page has expired, or the request is another site's. Reload it."));
    });
}
