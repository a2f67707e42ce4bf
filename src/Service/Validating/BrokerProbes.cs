using VBackup.Core.Model.Jobs;
using VBackup.Core.Onboarding.Probing;
using VBackup.Core.Platform.Secrets;
using VBackup.Modules.Controllers.Mqtt;
using VBackup.Modules.Mqtt;
using VBackup.Modules.Reporters.Mqtt;
using VBackup.Service.Configuration;

namespace VBackup.Service.Validating;

/// <summary>Logs in to each broker that the config names, without publishing anything or setting a last will.</summary>
internal sealed class BrokerProbes(SecretResolver secrets)
{
    public async Task<List<Probe>> RunAsync(
        Installation installation, IEnumerable<Job> jobs, ServiceFile? service, CancellationToken cancel)
    {
        var probes = new List<Probe>();
        var logins = Logins(installation, jobs, service);
        foreach (var login in logins.DistinctBy(login => (login with { Password = null }, login.Password?.Source)))
        {
            var probe = await Probe.TryAsync($"broker {login.Address}", limit => LogInAsync(login, limit), cancel);
            var mayBeEmbedded = login.Address.EndsWith($":{service?.Broker?.Endpoint?.Port}", StringComparison.Ordinal);
            probes.Add(mayBeEmbedded
                ? probe.Excused("If that is the embedded one, start `vbackup serve` and try again.")
                : probe.Advising("Check that it runs, and the host, port and tls of its login."));
        }

        return probes;
    }

    private static IEnumerable<MqttLogin> Logins(Installation installation, IEnumerable<Job> jobs, ServiceFile? service)
    {
        var ofReporters = installation.Reporters
            .Select(reporter => reporter.Instance)
            .OfType<MqttReporter>()
            .Select(reporter => reporter.Login);
        var ofControllers = jobs.SelectMany(job => job.Syncs)
            .Where(sync => !sync.Disabled)
            .Select(sync => sync.Controller?.Instance)
            .OfType<MqttController>()
            .Select(controller => controller.Options.Auth);
        return ofReporters.Concat(ofControllers).Concat(service?.Mqtt is { } mqtt ? [mqtt.Auth] : []);
    }

    private async Task<string> LogInAsync(MqttLogin login, CancellationToken cancel)
    {
        await secrets.ResolveAsync(login.Password is { } password ? [password] : [], cancel);
        await using var connection = await MqttConnection.OpenAsync(login, new MqttRole(), cancel);
        return login.User is { } user ? $"logged in as {user}" : "connected";
    }
}
