using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Cli.Output;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Modules.VolumeOperations.Migrating;
using VBackup.Modules.VolumeOperations.Volumes;

namespace VBackup.Cli.Commands.Volumes;

internal static class MigrateCommand
{
    private static readonly Option<string[]> Containers = new("--container")
    {
        Description = "Only this container, with its volumes; may be repeated",
        HelpName = "NAME",
    };

    private static readonly Option<string> Project =
        new("--project") { Description = "Only this Compose project", HelpName = "NAME" };

    private static readonly Option<bool> Start = Flags.Switch(
        "Switch over: start them on the target, and leave the source's stopped", "--start");

    public static Command Create() => new Verb(
        "migrate", "Move containers, with their images, volumes and networks, to another engine; needs no config",
        [
            Flags.TargetEngine, Flags.SourceEngine, Containers, Project, Start, Flags.Yes, VolumeCommandContext.Replace,
            .. VolumeCommandContext.Common,
        ],
        ExecuteAsync)
    {
        Examples = ["migrate --to ssh://me@new --dry-run", "migrate --to ssh://me@new --project shop --start"],
    };

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        if (invocation.Get(Flags.TargetEngine) is null)
        {
            throw new UsageException("name the engine to move to, as in --to ssh://user@host.");
        }

        await using var context = await VolumeCommandContext.OpenAsync(invocation);
        var comparison = await CompareAsync(invocation, context);
        var containers = invocation.Get(Containers) ?? [];
        var project = invocation.Get(Project);
        var starts = invocation.Get(Start);
        var isNarrowed = containers.Length > 0 || project is not null;
        var chosen = Selection.Named(comparison, containers, project, starts);
        Show(invocation, comparison);

        if (starts && !isNarrowed && !chosen.Exists(one => one.Spec?.Container.State == ContainerState.Running))
        {
            Selection.RequireNoneStuck(comparison.Candidates);
        }

        var asks = !invocation.Get(Flags.Yes) && !invocation.Get(Flags.DryRun) && chosen.Count > 0;
        if (asks && !Screen.CanPrompt)
        {
            throw Consent.NoTerminal();
        }

        if (asks && !isNarrowed)
        {
            chosen = await Prompts.TickAsync("What is to move?", chosen, Label, invocation.Cancel);
        }

        if (chosen.Count == 0)
        {
            invocation.Log.Information("there is nothing to move");
            Print(invocation, comparison, []);
            return ExitCode.Success;
        }

        var completed = Selection.Completed(comparison, chosen, starts);
        var planner = new MigrationPlanner(
            comparison, completed, isNarrowed, starts, invocation.Get(VolumeCommandContext.Replace));
        var plan = await planner.PlanAsync(invocation.Log, invocation.Cancel);
        if (invocation.Get(Flags.DryRun))
        {
            Print(invocation, comparison, [plan.Preview]);
            return ExitCode.Success;
        }

        if (!asks)
        {
            invocation.Log.Information("{Plan:l}", Consent.Text(plan.Preview));
        }
        else if (!await Consent.AskAsync(invocation, Consent.Text(plan.Preview), "Move?"))
        {
            return ExitCode.Success;
        }

        return await context.RunAsync(plan);
    }

    /// <summary>
    /// Compares the engines under the run lock, because a container that a backup has stopped or paused would pass for
    /// one that does not run. The lock is released before any question is asked.
    /// </summary>
    private static async Task<Comparison> CompareAsync(Invocation invocation, VolumeCommandContext context)
    {
        using var backupsWait = invocation.Get(Flags.DryRun) ? null : await context.KeepBackupsWaitingAsync();
        return await Comparison.MakeAsync(context.Source.Engine, context.Target.Engine, invocation.Cancel);
    }

    private static string Label(Candidate candidate) =>
        $"{candidate.Kind} {candidate.Name}{(candidate.Project is null ? "" : $" ({candidate.Project})")}";

    private static void Show(Invocation invocation, Comparison comparison)
    {
        if (!invocation.Get(Flags.Json) && !invocation.Get(Flags.Quiet))
        {
            invocation.Screen.WriteTable(
                ["KIND", "NAME", "PROJECT", "ON THE TARGET"], comparison.Candidates.Select(ToCells), whenEmpty: null);
        }
    }

    private static Cell[] ToCells(Candidate candidate) =>
    [
        candidate.Kind, new VolumeName(candidate.Name).Short, candidate.Project ?? "-",
        candidate.Standing switch
        {
            Standing.Missing => new Cell("missing", Colour.Yellow),
            Standing.Copied => new Cell($"copied, not in use; {candidate.Remark}".TrimEnd(';', ' '), Colour.Yellow),
            Standing.Present => new Cell(candidate.Remark, candidate.RunsTwice ? Colour.Red : Colour.Plain),
            _ => new Cell($"not moved: {candidate.Remark}", Colour.Faint),
        },
    ];

    private static void Print(Invocation invocation, Comparison comparison, StepPreview[] steps) => invocation.Print(
        new
        {
            DryRun = invocation.Get(Flags.DryRun),
            Comparison = comparison.Candidates.Select(
                one => new { one.Kind, one.Name, one.Project, one.Standing, one.Remark }),
            Steps = steps,
        },
        () => Array.ForEach(steps, step => invocation.Screen.WriteResult(Consent.Text(step))));
}
