using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.State;

namespace VBackup.Core.Dumping;

/// <summary>Loads a dump into a running server. What the server held is dumped first, kept, and put back if the load fails.</summary>
internal sealed class DumpLoad(Job job, DatabaseServer server, StepContext step)
{
    private string Name => server.Dump.SourceName;

    /// <returns>The folder that holds what the server had; null if that could not be dumped.</returns>
    public async Task<string?> RunAsync(string folder, DateTimeOffset now, CancellationToken cancel)
    {
        // A server that cannot be reached, or refuses the login, fails here with nothing changed.
        await ((server as SqlServer)?.ListAsync(step, cancel) ?? Task.CompletedTask);
        var journal = new LoadJournal(StateFile.Format, Name, server.Place, await KeepAsync(now, cancel));
        var begun = new List<string>();
        journal.Begin(job.StateDirectory);
        try
        {
            foreach (var file in Directory.GetFiles(folder).Order(StringComparer.Ordinal))
            {
                step.Progress($"loading {Name}");
                begun.Add(Path.GetFileName(file));
                await server.LoadAsync(file, step, cancel);
            }
        }
        catch
        {
            var isBack = journal.Kept is not null && await PutBackAsync(begun.ConvertAll(name => Path.Join(journal.Kept, name)));
            step.Fail(isBack ? $"what {server.Place} held before was put back, from {journal.Kept}" : journal.Damage);
            journal.End(job.StateDirectory, isWhole: isBack);
            throw;
        }

        journal.End(job.StateDirectory, isWhole: true);
        return journal.Kept;
    }

    /// <summary>A database that is gone or broken is the very reason for a restore, so it cannot be a reason to refuse one.</summary>
    private async Task<string?> KeepAsync(DateTimeOffset now, CancellationToken cancel)
    {
        var folder = Disk.CreatePrivateDirectory(
            Path.Join(job.StateDirectory, "replaced", $"{Name}_{now.ToLocalTime():yyyy-MM-dd_HH-mm-ss.fff}"));
        try
        {
            await server.DumpAsync(folder, step, cancel);
            Disk.FlushFileSystem(folder);
            return folder;
        }
        catch (Exception error)
        {
            FileTree.Delete(folder);
            if (error is not BackupException)
            {
                throw;
            }

            step.Warn($"what {server.Place} held before could not be dumped, and is not kept: {error.Message}");
            return null;
        }
    }

    /// <returns>Whether all is as it was. A database that was not there before stays, perhaps incomplete.</returns>
    private async Task<bool> PutBackAsync(List<string> files)
    {
        var failures = step.Failures.Count;
        foreach (var file in files.Where(File.Exists))
        {
            step.Progress($"putting back {Name}");
            await step.FollowUpAsync($"put back {Path.GetFileName(file)}", () => server.LoadAsync(file, step, CancellationToken.None));
        }

        return step.Failures.Count == failures && files.TrueForAll(File.Exists);
    }
}
