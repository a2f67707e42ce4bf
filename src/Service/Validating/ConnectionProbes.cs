using VBackup.Core.Contracts.Containers;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Onboarding.Probing;
using VBackup.Core.Platform.Secrets;

namespace VBackup.Service.Validating;

/// <summary>
/// <c>validate --connect</c>: tries the container engine, the jobs' tools and hosts, and the brokers.
/// </summary>
internal sealed class ConnectionProbes(
    IContainerEngine engine, SecretResolver secrets, SecretMask mask,
    Func<JobEntry, CancellationToken, Task<List<Probe>>> probeJob)
{
    /// <param name="review">A review of a readable config. Its broken and disabled jobs are left out.</param>
    public async Task<List<Probe>> RunAsync(ConfigReview review, CancellationToken cancel)
    {
        var entries = review.Jobs.Where(entry => entry.Job is { Disabled: false }).ToList();
        var jobs = entries.ConvertAll(entry => entry.RequireJob());
        var probes = new List<Probe>();
        if (jobs.Exists(job => job.Parts.Any(part => !part.Disabled && job.UsesDocker(part))))
        {
            probes.Add(await Probe.TryAsync("Docker", DescribeEngineAsync, cancel));
        }

        foreach (var entry in entries)
        {
            probes.AddRange(await probeJob(entry, cancel));
        }

        probes.AddRange(await new BrokerProbes(secrets).RunAsync(review.Installation!, jobs, review.Service, cancel));
        return probes.ConvertAll(probe => probe with { Message = mask.Apply(probe.Message) });
    }

    private async Task<string> DescribeEngineAsync(CancellationToken cancel) =>
        $"{(await engine.DescribeAsync(cancel)).Name} answers at {engine.Address}";
}
