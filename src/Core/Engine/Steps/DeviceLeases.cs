using System.Collections.Concurrent;
using Serilog;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Conditions;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.State.Locks;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Steps;

/// <summary>
/// The devices that one command uses. Each is asked or woken once, and all steps that need it share its answer or
/// failure.
/// </summary>
internal sealed class DeviceLeases(Settings settings, SecretResolver secrets, ToolRunner tools, ILogger log)
{
    private static readonly TimeSpan CommandTimeLimit = TimeSpan.FromMinutes(2);

    // Both are keyed by device. Two steps on one device never begin at the same moment.
    private readonly ConcurrentDictionary<string, (Task<DeviceAccess> Access, bool MayWake)> _answers = [];
    private readonly ConcurrentDictionary<string, List<(ILease Lease, LeaseShare Share)>> _leases = [];

    /// <param name="isDryRun">Whether to only look at the device, without waking it.</param>
    public async Task<DeviceAccess> TakeAsync(
        Configured<IController> controller, bool isDryRun, CancellationToken cancel)
    {
        var device = controller.Instance.Device;
        var mayWake = controller.Abilities.Waking is { MayWake: true };
        if (_answers.TryGetValue(device, out var earlier) && await AwaitDeviceAsync(earlier.Access) is var access
            && (access.Verdict.Passed || earlier.MayWake || !mayWake))
        {
            return access with { News = null };
        }

        _answers[device] = (AskAsync(controller, isDryRun, cancel), mayWake);
        return await _answers[device].Access;
    }

    /// <summary>Ends the leases of a device. It never throws, because a device that stays on costs no data.</summary>
    public async Task EndAsync(string device)
    {
        _answers.TryRemove(device, out _);
        if (!_leases.TryRemove(device, out var leases))
        {
            return;
        }

        foreach (var (lease, share) in leases)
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

    /// <summary>A controller has its own time limit for a device to answer or to boot.</summary>
    private static async Task<T> AwaitDeviceAsync<T>(Task<T> answer)
    {
        using var silence = Liveness.ExpectSilence();
        return await answer;
    }

    private async Task<DeviceAccess> AskAsync(
        Configured<IController> controller, bool isDryRun, CancellationToken cancel)
    {
        var waking = controller.Abilities.Waking;
        await secrets.ResolveAsync(isDryRun && waking is not null ? [] : controller.Secrets, cancel);
        if (isDryRun || waking is null)
        {
            return new DeviceAccess(await AwaitDeviceAsync(controller.Instance.ProbeAsync(cancel)));
        }

        var share = new LeaseShare(settings, waking.Device);
        var lease = waking.NewLease(new LeaseContext(log, RunCommandAsync)
        {
            NoteWoken = () => share.SetWoken(true),
            WasWoken = () => share.IsWoken,
        });
        _leases.GetOrAdd(waking.Device, _ => []).Add((lease, share));
        await share.JoinAsync(cancel);
        var verdict = await AwaitDeviceAsync(lease.TakeAsync(cancel));
        return new DeviceAccess(verdict, lease) { News = verdict.Reason };
    }

    private async Task RunCommandAsync(string command) => await tools.RunAsync(
        ToolCall.Shell($"`{command}`", command, settings.BaseDirectory, CommandTimeLimit), CancellationToken.None);
}
