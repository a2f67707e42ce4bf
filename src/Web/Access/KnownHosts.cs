using System.Net;
using VBackup.Service.Configuration;

namespace VBackup.Web.Access;

/// <summary>
/// Refuses requests for an unknown host name,
/// because a foreign site can point its own name at this machine (DNS rebinding).
/// That attack does not work with an IP address, so every IP address is accepted.
/// </summary>
internal static class KnownHosts
{
    private const string UnknownHost =
        "This host name is not known. Add it to \"hosts\" in the \"web\" section of service.json.\n";

    public static void AddKnownHosts(
        this IServiceCollection services, WebSection section) => services.AddHostFiltering(options =>
    {
        var machine = Environment.MachineName;
        string?[] names = ["localhost", machine, $"{machine}.local", section.PublicUrl?.IdnHost, .. section.Hosts];

        // IP addresses are left out, because the filter would take 0.0.0.0 to mean any name.
        options.AllowedHosts = [.. names.OfType<string>().Where(name => !IPAddress.TryParse(name, out _))];
        options.AllowEmptyHosts = false;
        options.IncludeFailureMessage = false;
    });

    public static void UseKnownHosts(this WebApplication app) => app.UseWhen(
        context => !IPAddress.TryParse(context.Request.Host.Host, out _),
        named => named.UseStatusCodePages("text/plain", UnknownHost).UseHostFiltering());
}
