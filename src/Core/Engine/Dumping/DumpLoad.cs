using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Databases;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.Engine.Dumping;

/// <summary>
/// Loads a dump into a running server.
/// What the server held is dumped first, kept, and put back if the load fails.
/// </summary>
/// <param name="wasStopped">Whether the server's container has only just been started again.</param>
internal sealed class DumpLoad(
    UndoLog undoLog, string name, DatabaseServer server, DatabaseShell shell, bool wasStopped, StepContext step)
{
    /// <param name="kept">The folder to create for the dump of what the server holds now.</param>
    /// <returns>The folder that holds what the server had; null if that was nothing.</returns>
    public async Task<string?> RunAsync(string folder, string kept, CancellationToken cancel)
    {
        List<string> files = [.. Directory.GetFiles(folder).Order(StringComparer.Ordinal)];
        var isKept = await KeepAsync(files, kept, cancel);
        var load = new DatabaseLoad(name, shell.Place, isKept ? kept : null) { Advice = server.AdviceAfterDamage };
        var begun = new Stack<string>();
        undoLog.Record(load);
        try
        {
            foreach (var file in files)
            {
                step.Progress($"loading {name}");
                begun.Push(Path.Join(kept, Path.GetFileName(file)));
                await server.LoadAsync(file, shell, cancel);
            }

            await server.CompleteLoadAsync(files, shell, cancel);
        }
        catch
        {
            // If the entry stays open, the replay reports the damage and holds the job's backups.
            if (await UndoAsync(begun))
            {
                step.Fail($"what {shell.Place} held before was put back");
                undoLog.Remove(load);
            }

            throw;
        }

        await server.SettleAsync(shell);
        undoLog.Remove(load);
        return load.Kept;
    }

    /// <returns>Whether there was anything to keep.</returns>
    private async Task<bool> KeepAsync(List<string> files, string folder, CancellationToken cancel)
    {
        var timeToStart = wasStopped ? DatabaseShell.TimeToStart : TimeSpan.Zero;
        var isKept = false;
        try
        {
            await server.KeepAsync(files, Disk.CreatePrivateDirectory(folder), timeToStart, shell, cancel);
            Disk.FlushFileSystem(folder);
            isKept = Directory.GetFiles(folder).Length > 0;
            return isKept;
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
        var undone = new List<string>();
        foreach (var kept in keptFiles)
        {
            step.Progress($"putting back {name}");
            await step.FollowUpAsync($"put back {Path.GetFileName(kept)}", async () =>
            {
                if (await server.UndoAsync(kept, shell))
                {
                    undone.Add(kept);
                }
            });
        }

        var isComplete = false;
        await step.FollowUpAsync($"put back {name}", async () =>
        {
            await server.CompleteLoadAsync(undone, shell, CancellationToken.None);
            isComplete = true;
        });
        return isComplete && undone.Count == keptFiles.Count;
    }
}
