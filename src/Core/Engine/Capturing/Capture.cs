using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Model.Jobs;
using VBackup.Core.State.Undo;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Capturing;

/// <summary>A module's reading of the sources.</summary>
/// <param name="hold">Stops the containers, for a module that says itself when.</param>
internal delegate Task<T> SourceReader<T>(IReadOnlyList<SourceView> sources, Func<Task> hold, CancellationToken cancel);

/// <summary>
/// Lets a module read the sources as they stood at one moment: from copies that are completed while the containers are held,
/// or else directly, with the containers held throughout.
/// </summary>
/// <param name="sizes">By source name, as far as they are known.</param>
internal sealed class Capture(
    Host host, Job job, JobPart part, IReadOnlyList<SourceView> sources, IReadOnlyDictionary<string, SourceSize>? sizes, StepContext step)
    : IAsyncDisposable
{
    private readonly Lazy<ContainerStopper> _hold = new(() => new ContainerStopper(host.Engine, job.StateDirectory, host.Clock, step));
    private readonly List<SourceView> _live = [.. sources.Where(source => !source.IsGenerated)];
    private IReadOnlyList<PlannedCopy>? _copies;
    private bool _hasJournal;

    /// <summary>The downtime and the method, to append to a step's message.</summary>
    public string Summary => _hold.Value.Summary
        + (_copies is [_, ..] ? $" ({Words.List(_copies.Select(copy => Words.Of(copy.Method)).Distinct())})" : "");

    public async Task<IReadOnlyList<string>> DescribeAsync(CancellationToken cancel)
    {
        var containers = await FindAsync(cancel);
        var plan = await host.CapturePlanner.PlanAsync(job, part, _live, sizes, containers, step, cancel);
        var warnings = await WarningsAsync(containers, cancel);
        string[] limit = part.Setup.MaxDowntime is { } most && containers.Any(ContainerStopper.CanBeStopped)
            ? [$"fail if they are held for more than {Words.Duration(most)}"]
            : [];
        return [.. plan.Reasons, .. ContainerStopper.Describe(containers, part.Setup.Mode), .. limit, .. warnings.Select(Warning)];

        static string Warning(string text) => $"warn: {text}";
    }

    /// <summary>It may be called again after a failure. Copies are made only once.</summary>
    /// <param name="readerHolds">Whether the reader says itself when to stop the containers.</param>
    public async Task<T> ReadAsync<T>(SourceReader<T> read, bool readerHolds, CancellationToken cancel)
    {
        try
        {
            return await ReadOnceAsync(read, readerHolds, cancel);
        }
        catch (ContainerStartedException error)
        {
            step.Warn($"{error.Message}, so the capture was repeated");
        }

        try
        {
            return await ReadOnceAsync(read, readerHolds, cancel);
        }
        catch (ContainerStartedException error)
        {
            // Whatever starts it would do so at each further try, and each try interrupts the service.
            throw new BackupException(
                $"{error.Message}, twice in a row. If a supervisor restarts it, set setup.mode to \"pause\", "
                + "or stop the supervisor in a before hook.",
                error)
            {
                IsFinal = true,
            };
        }
    }

    public async ValueTask DisposeAsync()
    {
        step.Tools.Launcher.StandIns.Clear();
        if (_hasJournal)
        {
            _hasJournal = false;
            step.Progress("cleaning up");
            await step.FollowUpAsync(
                "remove the stage or snapshot", () => CaptureJournal.EndAsync(job.StateDirectory, host.CopyRemover, step));
        }

        if (_hold.IsValueCreated)
        {
            await _hold.Value.WarnOfExitedAsync();
        }
    }

    private async Task<T> ReadOnceAsync<T>(SourceReader<T> read, bool readerHolds, CancellationToken cancel)
    {
        _copies ??= await CopyAsync(cancel);
        return _copies.Count > 0
            ? await read([.. _copies.Select(View), .. sources.Where(source => source.IsGenerated)], () => Task.CompletedTask, cancel)
            : await WhileHeldAsync(readerHolds, (hold, token) => read(sources, hold, token), cancel);
    }

    private async Task<T> WhileHeldAsync<T>(bool workHolds, Func<Func<Task>, CancellationToken, Task<T>> work, CancellationToken cancel)
    {
        var isAuto = part.Setup.Containers.Contains(ContainerNames.Auto);
        if (_live.Count == 0 || (!isAuto && await FindAsync(cancel) is []))
        {
            return await work(() => Task.CompletedTask, cancel);
        }

        return await _hold.Value.WhileHeldAsync(
            part.Setup, () => FindAsync(cancel), container => ContainerFinder.IsNamed(container, part.Setup, _live), workHolds, work,
            cancel);
    }

    /// <summary>Dumps alone need nothing held.</summary>
    private async Task<IReadOnlyList<Container>> FindAsync(CancellationToken cancel) =>
        _live.Count == 0 ? [] : await ContainerFinder.ForStepAsync(host.Engine, part.Setup, _live, cancel);

    private async Task<IEnumerable<string>> WarningsAsync(IReadOnlyList<Container> held, CancellationToken cancel) =>
        job.UsesDocker(part) && _live.Count > 0 && (part is BackupPart || job.Backup is null)
        && !part.Setup.Containers.Any(name => name is ContainerNames.Auto or ContainerNames.None)
            ? await ContainerFinder.UnheldWritersAsync(host.Engine, held, _live, cancel)
            : [];

    /// <returns>None if the sources are to be read directly.</returns>
    private async Task<IReadOnlyList<PlannedCopy>> CopyAsync(CancellationToken cancel)
    {
        var containers = await FindAsync(cancel);
        var plan = await host.CapturePlanner.PlanAsync(job, part, _live, sizes, containers, step, cancel);
        (await WarningsAsync(containers, cancel)).ToList().ForEach(step.Warn);
        plan.Reasons.ToList().ForEach(reason => step.Log.Debug("{Reason:l}", reason));
        try
        {
            if (plan.Copies.Count > 0)
            {
                await MakeAsync([.. plan.Copies.Select(planned => planned.Copy)], cancel);
            }

            return plan.Copies;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ToolException)
        {
            var what = plan.Copies.All(copy => copy.Method == CaptureMethod.Staged) ? "stage" : "snapshot";
            if (part.Setup.Capture != CaptureMethod.Auto)
            {
                throw new BackupException($"the {what} failed: {error.Message}", error);
            }

            // A longer downtime is the lesser evil.
            step.Warn($"the {what} failed, so the sources were read directly: {error.Message}");
            await DisposeAsync();
            return [];
        }
    }

    private async Task MakeAsync(IReadOnlyList<SourceCopy> copies, CancellationToken cancel)
    {
        _hasJournal = true;
        step.Progress("preparing");
        await CaptureJournal.BeginAsync(job.StateDirectory, copies, host.CopyRemover, step);
        await EachAsync(copy => copy.PrepareAsync(cancel));
        await EachAsync(copy => copy.CatchUpAsync(cancel));
        await WhileHeldAsync(workHolds: false, (_, token) => EachAsync(copy => copy.TakeAsync(token)), cancel);
        await EachAsync(copy => copy.FinishAsync(cancel));

        async Task<bool> EachAsync(Func<SourceCopy, Task> work)
        {
            foreach (var copy in copies)
            {
                await work(copy);
            }

            return true;
        }
    }

    private SourceView View(PlannedCopy planned)
    {
        var (source, copy) = (planned.Source, planned.Copy.Directory);
        if (part.Instance is not IPathBound)
        {
            return source with { Directory = copy, BoundFolder = null };
        }

        step.Tools.Launcher.StandIns[source.Directory] = copy;
        return source with { StandIn = copy };
    }
}
