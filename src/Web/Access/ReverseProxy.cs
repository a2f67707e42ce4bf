using Microsoft.AspNetCore.HttpOverrides;
using VBackup.Service.Configuration;

namespace VBackup.Web.Access;

/// <summary>
/// Lets the dashboard work behind a reverse proxy. Links always carry the sub-path of <c>web.url</c>.
/// Requests may come with or without the sub-path, because some proxies strip it.
/// </summary>
internal static class ReverseProxy
{
    public static void UseReverseProxy(this WebApplication app, WebSection section)
    {
        // Any client may claim HTTPS, which only makes its own cookies stricter. No client may claim another address.
        var forwarding = new ForwardedHeadersOptions { ForwardedHeaders = ForwardedHeaders.XForwardedProto };
        forwarding.KnownProxies.Clear();
        forwarding.KnownIPNetworks.Clear();
        app.UseForwardedHeaders(forwarding);

        var basePath = PathString.FromUriComponent(section.BasePath);
        app.Use((context, next) =>
        {
            var request = context.Request;
            request.PathBase = basePath;
            if (request.Path.StartsWithSegments(basePath, out var rest))
            {
                request.Path = rest;
            }

            return next(context);
        });
    }
}
