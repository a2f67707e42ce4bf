using System.Collections.Concurrent;
using Serilog;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Conditions;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.State.Locks;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Steps;

/// <summary>The devices that one command uses. Each is asked or woken once, and its answer or failure holds for all who need it.</summary>
internal sealed class DeviceLeases(Settings settings, SecretResolver secrets, ToolRunner tools, ILogger log)
{
    private static readonly TimeSpan CommandTimeLimit = TimeSpan.FromMinutes(2);

    // By device. Steps run side by side only on different ones.
    private readonly ConcurrentDictionary<string, (Task<DeviceAccess> Access, bool MayWake)> _answers = [];
    private readonly ConcurrentDictionary<string, List<(ILease Lease, LeaseShare Share)>> _held = [];

    /// <param name="isDryRun">Only looks at the device.</param>
    public async Task<DeviceAccess> TakeAsync(Configured<IController> controller, bool isDryRun, CancellationToken cancel)
    {
        var (device, mayWake) = (controller.Instance.Device, controller.Abilities.Waking is { MayWake: true });
        if (_answers.TryGetValue(device, out var earlier) && await earlier.Access is var access
            && (access.Verdict.Passed || earlier.MayWake || !mayWake))
        {
            return access with { News = null };
        }

        _answers[device] = (AskAsync(controller, isDryRun, cancel), mayWake);
        return await _answers[device].Access;
    }

    /// <summary>Never throws: a device that stays on costs no data.</summary>
    public async Task EndAsync(string device)
    {
        _answers.TryRemove(device, out _);
        foreach (var (lease, share) in _held.TryRemove(device, out var held) ? held : [])
        {
            try
            {
                await using (lease)
                {
                    await share.LeaveAsync(ifLast: lease.ReleaseAsync);
                }
            }
            catch (Exception error)
            {
                log.Warning("the device may stay on: {Problem:l}", BackupException.Explain(error));
            }
        }
    }

    public Task EndAllAsync() => Task.WhenAll(_answers.Keys.Select(EndAsync));

    private async Task<DeviceAccess> AskAsync(Configured<IController> controller, bool isDryRun, CancellationToken cancel)
    {
        var waking = controller.Abilities.Waking;
        await secrets.ResolveAsync(isDryRun && waking is not null ? [] : controller.Secrets, cancel);
        if (isDryRun || waking is null)
        {
            return new DeviceAccess(await controller.Instance.ProbeAsync(cancel));
        }

        var (lease, share) = (waking.NewLease(new LeaseContext(log, RunCommandAsync)), new LeaseShare(settings, waking.Device));
        _held.GetOrAdd(waking.Device, _ => []).Add((lease, share));
        await share.JoinAsync(cancel);
        var verdict = await lease.TakeAsync(cancel);
        return new DeviceAccess(verdict, lease) { News = verdict.Reason };
    }

    private async Task RunCommandAsync(string command) => await tools.RunAsync(
        ToolCall.Shell($"`{command}`", command, settings.BaseDirectory, CommandTimeLimit), CancellationToken.None);
}
