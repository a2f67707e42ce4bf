using VBackup.Core.Containers;
using VBackup.Core.Contracts;
using VBackup.Core.Dumping;

namespace VBackup.Core.Restoring;

/// <summary>The part of a restore that concerns dumps. It comes after the files, while the applications are still held.</summary>
internal sealed class DumpRestore(Host host, RestorePlan plan, StepContext step)
{
    private readonly Lazy<string> _folder = new(() => step.Workspace.NewDirectory("dumps"));

    public IEnumerable<Extraction> Extractions() => plan.Dumps.Count == 0
        ? []
        : [new Extraction([.. plan.Dumps.SelectMany(dump => dump.Paths.Select(path => Path.Join(dump.Name, path)))], _folder.Value)];

    /// <param name="swap">That of the files, once it is committed.</param>
    /// <param name="kept">Gains the folders that hold replaced data.</param>
    public async Task LoadAsync(Swap swap, ContainerHold hold, List<string> kept, CancellationToken cancel)
    {
        var loaded = plan.Targets.Select(target => $"{target.Source}").ToList();
        try
        {
            foreach (var dump in plan.Dumps.OrderBy(dump => dump.Database is DatabaseServer))
            {
                kept.AddRange(swap.CleanUp());
                if (await LoadAsync(dump, swap, hold, cancel) is { } folder)
                {
                    kept.Add(folder);
                }

                loaded.Add($"{dump}");
                await hold.FailIfStartedAsync();
            }
        }
        catch when (loaded.Count > 0)
        {
            var aside = kept.Count > 0 ? $"; the replaced data is kept in {Words.List(kept)}" : "";
            step.Warn($"restored before that: {Words.List(loaded)}{aside}");
            throw;
        }
    }

    private async Task<string?> LoadAsync(DumpTarget dump, Swap swap, ContainerHold hold, CancellationToken cancel)
    {
        var (folder, now) = (Path.Join(_folder.Value, dump.Name), host.Clock.GetUtcNow());
        if (!Directory.Exists(folder) || Directory.GetFiles(folder).Length == 0)
        {
            throw Extraction.Missing(dump.Name);
        }

        if (dump.Database is not DatabaseServer server)
        {
            await ((SqliteFile)dump.Database).ReplaceAsync(folder, swap, now, step, cancel);
            return null;
        }

        // It was held if its own files were replaced.
        var released = await hold.ReleaseAsync(only: server.Container is { } container ? [container.Id] : []);
        return await new DumpLoad(plan.Request.Job, server, wasHeld: released.Count > 0, step).RunAsync(folder, now, cancel);
    }
}
