using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Contracts.Containers;
using VBackup.Modules.VolumeOperations.Volumes;

namespace VBackup.Cli.Commands.Volumes;

internal static class VolumeListCommand
{
    private static readonly Argument<string> Volume = new("VOLUME") { Description = VolumeCommand.NameHelp };

    public static Command CreateList() => new Verb(
        "list", "Show each volume's size, its containers and the job that covers it", [Flags.Engine], ListAsync)
    {
        Aliases = { "ls" },
        Examples = ["volume list", "volume list --host ssh://me@nas"],
    };

    public static Command CreateInspect() => new Verb(
        "inspect", "Show all that is known of one volume", [Flags.Engine], InspectAsync)
    {
        Examples = ["volume inspect pgdata", "volume inspect db:/var/lib/mysql"],
    }.Taking(Volume);

    private static async Task<int> ListAsync(Invocation invocation)
    {
        await using var context = await VolumeCommandContext.OpenAsync(invocation);
        var volumes = await VolumeDetails.GatherAsync(invocation, context);
        invocation.Print(
            new { Engine = context.Source.Engine.Address, Volumes = volumes },
            () => invocation.Screen.WriteTable(
                ["VOLUME", "SIZE", "CONTAINERS", "JOB"], volumes.Select(ToCells), "no volumes"));
        return ExitCode.Success;
    }

    private static Cell[] ToCells(VolumeDetails volume) =>
    [
        new VolumeName(volume.Name).Short,
        volume.SizeInWords(),
        Listed(volume.UsedBy.Select(use =>
            use.Container + (use.State == ContainerState.Running ? "" : $" ({Words.Of(use.State)})"))),
        Listed(volume.CoveredBy),
    ];

    private static string Listed(IEnumerable<string> items) => Words.List(items.Distinct().DefaultIfEmpty("-"));

    private static async Task<int> InspectAsync(Invocation invocation)
    {
        await using var context = await VolumeCommandContext.OpenAsync(invocation);
        var name =
            (await VolumeName.ResolveAsync(context.Source.Engine, invocation.Get(Volume), invocation.Cancel)).Volume;
        var volume = (await VolumeDetails.GatherAsync(invocation, context)).Find(found => found.Name == name)
            ?? throw LocatedVolume.Missing(name);
        invocation.Print(volume, () =>
        {
            Line("name", [volume.Name]);
            Line("size", [volume.SizeInWords()]);
            Line("containers",
                volume.UsedBy.Select(use =>
                    $"{use.Container}:{use.Target} ({Words.Of(use.State)}{(use.Writable ? "" : ", read-only")})"));
            Line("job", volume.CoveredBy);
            Line("driver", [volume.Driver]);
            Line("options", volume.Options.Select(option => $"{option.Key}={option.Value}"));
            Line("labels", volume.Labels.Select(label => $"{label.Key}={label.Value}"));
        });
        return ExitCode.Success;

        void Line(string heading, IEnumerable<string> values)
        {
            foreach (var (index, value) in values.DefaultIfEmpty("-").Index())
            {
                invocation.Screen.WriteResult((index == 0 ? heading : "").PadRight("containers".Length), value);
            }
        }
    }
}
