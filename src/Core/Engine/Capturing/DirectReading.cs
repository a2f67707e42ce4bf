using VBackup.Core.Contracts;
using VBackup.Core.Model.Jobs;

namespace VBackup.Core.Engine.Capturing;

/// <summary>What has to surround borg and restic when they read the live sources themselves.</summary>
internal sealed class DirectReading(IReadOnlyList<LiveSource> sources, StepContext step)
{
    private bool _hasFlushed;

    public static async Task<DirectReading> OfAsync(
        JobPart part, IEnumerable<SourceView> views, StepContext step, CancellationToken cancel)
    {
        var sources = new List<LiveSource>();
        foreach (var view in views)
        {
            sources.Add(new LiveSource(view, await part.Abilities.ExclusionsAsync(view, step, cancel), step));
        }

        return new DirectReading(sources, step);
    }

    /// <summary>Lets the module make a first pass within the work, and removes that pass after the work.</summary>
    public async Task<T> WithFirstPassAsync<T>(Func<Task<T>> work)
    {
        var firstPass = new FirstPass(sources);
        step.FirstPass = firstPass;
        try
        {
            return await work();
        }
        finally
        {
            step.FirstPass = null;
            await (firstPass.CleanUp?.Invoke() ?? Task.CompletedTask);
        }
    }

    /// <summary>
    /// Stops the containers, and the first time also flushes the sources. Otherwise a write through mmap to a page that
    /// is still dirty would move no time, and every later backup would skip that file.
    /// </summary>
    /// <param name="pausesAny">Whether a container is only paused, and so keeps the pages that it has mapped.</param>
    public async Task FlushAndStopAsync(Func<Task> stopContainers, bool pausesAny, CancellationToken cancel)
    {
        if (_hasFlushed)
        {
            await stopContainers();
            return;
        }

        _hasFlushed = true;
        await FlushAsync(cancel);
        await stopContainers();
        if (pausesAny)
        {
            await FlushAsync(cancel);
        }
    }

    private async Task FlushAsync(CancellationToken cancel)
    {
        foreach (var source in sources)
        {
            await source.TryFlushAsync(cancel);
        }
    }
}
