using Serilog.Events;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Reporting;
using VBackup.Core.State.Jobs;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.Running;

/// <summary>Cleans up after this user's errands that were killed, or that lost their engine.</summary>
internal static class ErrandRecovery
{
    private const string Untitled = "a volume command";

    /// <summary>For commands that have other work to do, which no errand's trouble may keep them from.</summary>
    public static async Task RunAndLogAsync(Host host, CancellationToken cancel)
    {
        foreach (var result in await RunAsync(host, cancel))
        {
            var level = result.IsFailure ? LogEventLevel.Error : LogEventLevel.Warning;
            host.Log.Write(
                level, "{Errand:l} was interrupted: {Message:l}", result.Job, string.Join("; ", [result.Message, .. result.Warnings]));
        }
    }

    public static async Task<List<StepResult>> RunAsync(Host host, CancellationToken cancel)
    {
        var results = new List<StepResult>();
        foreach (var folder in ErrandFolders.All())
        {
            try
            {
                using var claim = await ErrandFolders.ClaimAsync(folder, cancel);
                if (claim is not null)
                {
                    results.Add(await RecoverAsync(host, folder));
                }
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException)
            {
                results.Add(new StepId(Untitled, StepKind.Recover).Ends(Outcome.Failed, error.Message, host.Clock.GetUtcNow()));
            }
        }

        return results;
    }

    private static async Task<StepResult> RecoverAsync(Host host, string folder)
    {
        await using var unheard = host.Beside(ErrandJournal.SettingsFor(engine: null, helperImage: null));
        var title = Untitled;
        var result = await new StepRunner(unheard).RunAsync(
            new StepId(title, StepKind.Recover),
            [],
            step =>
            {
                var journal = Read(folder, step);
                title = journal.Title.Length > 0 ? journal.Title : title;
                return UndoAsync(unheard, folder, journal, step);
            },
            CancellationToken.None);
        var advice = result.IsFailure && Path.Exists(folder) ? $" (`vbackup recover` tries again; to give up, delete {folder})" : "";
        return result with { Job = title, Message = result.Message + advice };
    }

    /// <summary>Without it, containers can still be started, as their journal names its engine.</summary>
    private static ErrandJournal Read(string folder, StepContext step)
    {
        var blank = new ErrandJournal(StateFile.Format, Title: "", ToolMark: "none", Source: "", Target: "", HelperImage: null);
        try
        {
            return StateFile.Read(ErrandJournal.PathIn(folder), StateJson.Default.ErrandJournal) ?? blank;
        }
        catch (InvalidDataException error)
        {
            step.Warn(error.Message);
            return blank;
        }
    }

    private static async Task<StepSummary> UndoAsync(Host host, string folder, ErrandJournal journal, StepContext step)
    {
        await OrphanedTools.EndAsync(journal.ToolMark);
        await using Host source = host.Beside(ErrandJournal.SettingsFor(journal.Source, journal.HelperImage)),
            target = host.Beside(ErrandJournal.SettingsFor(journal.Target, journal.HelperImage));
        var (sourceFolder, done) = (Path.Join(folder, ErrandJournal.SourceFolder), new List<string>());
        if (journal.Successors is { } successors)
        {
            await step.FollowUpAsync($"see to {Words.List(successors)} on the target, which may now run on both engines", async () =>
            {
                done.AddRange(await Handover.SettleAsync(source, target.Engine, successors, sourceFolder, step));
                (journal = journal with { Successors = null }).WriteTo(folder);
            });
        }

        await step.FollowUpAsync("clean up", () => UndoSideAsync(source, journal, sourceFolder, done, step));
        await UndoSideAsync(target, journal, Path.Join(folder, ErrandJournal.TargetFolder), done, step);
        foreach (var volume in (journal.NewVolumes ?? []).Append(journal.NewVolume).OfType<string>())
        {
            if (await UnusedVolume.RemoveAsync(target.Engine, volume))
            {
                done.Add($"removed the volume {volume}, which it had created");
            }
        }

        ErrandFolders.Close(folder, journal);
        return new StepSummary(done.Count > 0 ? string.Join("; ", done) : Recovery.NothingLeft);
    }

    private static async Task UndoSideAsync(Host host, ErrandJournal journal, string folder, List<string> done, StepContext whole)
    {
        if (!Recovery.HasJournal(folder))
        {
            return;
        }

        if (!journal.IsWithoutDocker)
        {
            // One time-out, and not one for each container, if the engine's machine is off.
            await host.Engine.DescribeAsync(CancellationToken.None);
        }

        await using var step = host.NewStep(new StepId("", StepKind.Recover));
        try
        {
            done.AddRange(new[] { (await new Recovery(host).RecoverAsync(folder, step)).Message }.Except([Recovery.NothingLeft]));
        }
        finally
        {
            whole.Adopt(step);
        }
    }
}
