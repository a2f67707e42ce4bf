using VBackup.Core.Contracts;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.Dumping;

/// <summary>Loads a dump into a running server. What the server held is dumped first, kept, and put back if the load fails.</summary>
/// <param name="wasHeld">Whether its container has only just been started again.</param>
internal sealed class DumpLoad(Job job, DatabaseServer server, bool wasHeld, StepContext step)
{
    private string Name => server.Dump.SourceName;

    /// <param name="kept">The folder to create for the dump of what the server holds now.</param>
    /// <returns>The folder that holds what the server had; null if that was nothing.</returns>
    public async Task<string?> RunAsync(string folder, string kept, CancellationToken cancel)
    {
        List<string> files = [.. Directory.GetFiles(folder).Order(StringComparer.Ordinal)];
        var journal = new LoadJournal(StateFile.Format, Name, server.Place, await KeepAsync(files, kept, cancel) ? kept : null)
        {
            Advice = server.AdviceAfterDamage,
        };
        var begun = new Stack<string>();
        journal.Begin(job.StateDirectory);
        try
        {
            foreach (var file in files)
            {
                step.Progress($"loading {Name}");
                begun.Push(Path.Join(kept, Path.GetFileName(file)));
                await server.LoadAsync(file, step, cancel);
            }
        }
        catch
        {
            var isBack = await UndoAsync(begun);
            step.Fail(isBack ? $"what {server.Place} held before was put back" : journal.Damage);
            journal.End(job.StateDirectory, isWhole: isBack);
            throw;
        }

        await server.SettleAsync(step);
        journal.End(job.StateDirectory, isWhole: true);
        return journal.Kept;
    }

    /// <returns>Whether there was anything to keep.</returns>
    private async Task<bool> KeepAsync(List<string> files, string folder, CancellationToken cancel)
    {
        var (isKept, timeToStart) = (false, wasHeld ? DumpScripts.TimeToStart : TimeSpan.Zero);
        try
        {
            await server.KeepAsync(files, Disk.CreatePrivateDirectory(folder), timeToStart, step, cancel);
            Disk.FlushFileSystem(folder);
            return isKept = Directory.GetFiles(folder).Length > 0;
        }
        finally
        {
            if (!isKept)
            {
                FileTree.Delete(folder);
            }
        }
    }

    private async Task<bool> UndoAsync(Stack<string> keptFiles)
    {
        var undone = 0;
        foreach (var kept in keptFiles)
        {
            step.Progress($"putting back {Name}");
            await step.FollowUpAsync(
                $"put back {Path.GetFileName(kept)}", async () => undone += await server.UndoAsync(kept, step) ? 1 : 0);
        }

        return undone == keptFiles.Count;
    }
}
