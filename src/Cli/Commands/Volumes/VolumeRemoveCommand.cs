using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Core;
using VBackup.Modules.VolumeOperations.Volumes;

namespace VBackup.Cli.Commands.Volumes;

internal static class VolumeRemoveCommand
{
    private static readonly Argument<string[]> Volumes =
        new("VOLUME") { Description = "One or more", Arity = ArgumentArity.OneOrMore };

    public static Command Create() => new Verb(
        "rm", "Delete volumes that no container has, after a yes",
        [Flags.Yes, Flags.DryRun, Flags.Engine, VolumeCommandContext.HelperImage], ExecuteAsync)
    {
        Examples = ["volume rm old_cache old_logs"],
    }.Taking(Volumes);

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        await using var context = await VolumeCommandContext.OpenAsync(invocation);
        var engine = context.Source.Engine;
        var all = await VolumeDetails.GatherAsync(invocation, context);
        var names = new List<string>();
        foreach (var given in invocation.Get(Volumes))
        {
            names.Add((await VolumeName.ResolveAsync(engine, given, invocation.Cancel)).Volume);
        }

        // All volumes are checked before any is removed.
        var volumes = names.Distinct()
            .Select(name => all.Find(volume => volume.Name == name) ?? throw LocatedVolume.Missing(name))
            .ToList();
        if (volumes.Find(volume => volume.UsedBy.Count > 0) is { } used)
        {
            var users = Words.List(used.UsedBy.Select(use => use.Container).Distinct());
            throw new BackupException($"{new VolumeName(used.Name)} is in use by {users}. Remove that first.");
        }

        foreach (var volume in volumes)
        {
            await VolumeRemoval.RequireNoMountsAsync(
                context.Source, volume.Name, invocation.Get(Flags.DryRun), invocation.Cancel);
        }

        var plan = string.Join("\n    ", volumes.Select(Describe).Prepend("Delete for good:"));
        if (invocation.Get(Flags.DryRun))
        {
            invocation.Print(
                new { DryRun = true, Removed = volumes.Select(volume => volume.Name) },
                () => invocation.Screen.WriteResult(plan));
            return ExitCode.Success;
        }

        var isConfirmed = invocation.Get(Flags.Yes) || await Consent.AskAsync(invocation, plan, "Delete?");
        var toRemove = isConfirmed ? volumes : [];
        var removed = new List<string>();
        foreach (var volume in toRemove)
        {
            invocation.Cancel.ThrowIfCancellationRequested();
            await engine.RemoveVolumeAsync(volume.Name);
            invocation.Log.Information("removed {Volume:l}", $"{new VolumeName(volume.Name)}");
            removed.Add(volume.Name);
        }

        invocation.Print(new { Removed = removed }, forPeople: () => { });
        return ExitCode.Success;
    }

    private static string Describe(VolumeDetails volume) =>
        $"{new VolumeName(volume.Name)}{(volume.Bytes is { } bytes ? $", {Words.Size(bytes)}" : "")}"
        + (volume.CoveredBy.Count > 0
            ? $", which the job {Words.List(volume.CoveredBy)} backs up"
            : ", which no job backs up");
}
