using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Core.Engine.Restoring;
using VBackup.Core.Files;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Modules.VolumeOperations.Copying;
using VBackup.Modules.VolumeOperations.Volumes;

namespace VBackup.Cli.Commands.Volumes;

/// <summary>The <c>volume</c> group, and its commands that move data: export, import and copy.</summary>
internal static class VolumeCommand
{
    public const string NameHelp = "A volume, or CONTAINER:/path";

    private static readonly Argument<string> Volume = new("VOLUME") { Description = NameHelp };

    private static readonly Argument<string?> Target = new("TARGET")
    {
        Description = "The same for the target; with --to, by default the source's name",
        Arity = ArgumentArity.ZeroOrOne,
    };

    private static readonly Argument<string?> Archive = new("FILE")
    {
        Description = "A tar, plain or packed; by default standard input",
        Arity = ArgumentArity.ZeroOrOne,
    };

    private static readonly Option<string> Output = new("--output")
    {
        Description = "Write this file, packed as its ending says: .gz, .zst, .xz or .bz2",
        HelpName = "FILE",
    };

    private static readonly Option<string> Folder = new("--path")
    {
        Description = "The folder of the archive that holds the volume's content",
        HelpName = "FOLDER",
    };

    public static Command Create() => new Verb(
        "volume", "List, export, import, copy and remove Docker volumes; needs no config")
    {
        Examples = ["volume list", "volume export --help"],
        Subcommands =
        {
            VolumeListCommand.CreateList(),
            VolumeListCommand.CreateInspect(),
            VolumeRemoveCommand.Create(),
            new Verb(
                "export", "Write a volume as a tar",
            [
                Output, VolumeCommandContext.Pause, VolumeCommandContext.Stop, Flags.Engine,
                .. VolumeCommandContext.Common,
            ],
                ExportAsync)
            {
                Examples = ["volume export pgdata --pause --output pgdata.tar.zst"],
            }.Taking(Volume),
            new Verb(
                "import", "Fill a volume from a tar, and create it if need be",
                [VolumeCommandContext.Replace, Folder, Flags.Engine, .. VolumeCommandContext.Common],
                ImportAsync)
            {
                Examples = ["volume import pgdata2 pgdata.tar.zst"],
            }.Taking(Volume, Archive),
            new Verb(
                "copy", "Copy a volume into another, here or on another engine; a repeat sends the differences",
                [
                    Flags.SourceEngine, Flags.TargetEngine, VolumeCommandContext.Pause, VolumeCommandContext.Stop,
                    VolumeCommandContext.Replace, .. VolumeCommandContext.Common,
                ],
                CopyAsync)
            {
                Examples = ["volume copy pgdata pgdata2 --stop", "volume copy pgdata --to ssh://me@nas --stop"],
            }.Taking(Volume, Target),
        },
    };

    /// <summary>The file's absolute path. Null for standard input or output.</summary>
    private static string? FileNamed(string? given) => given switch
    {
        null or "-" => null,
        "" => throw new UsageException("a file's name cannot be empty."),
        _ => Paths.Absolute(given, Environment.CurrentDirectory),
    };

    private static async Task<int> ExportAsync(Invocation invocation)
    {
        var file = FileNamed(invocation.Get(Output)) is { } named && !FileStatus.AreSameFile(named, "/proc/self/fd/1")
            ? named
            : null;
        if (file is null && !invocation.Get(Flags.DryRun))
        {
            if (!Console.IsOutputRedirected)
            {
                throw new UsageException(
                    "a tar does not belong on a terminal. Redirect the output, or pass --output FILE.");
            }

            if (invocation.Get(Flags.Json))
            {
                throw new UsageException("standard output carries the tar. With --json, pass --output FILE.");
            }

            invocation.Screen.OutputCarriesData = true;
        }

        await using var context = await VolumeCommandContext.OpenAsync(invocation);
        var export = new VolumeExport(invocation.Get(Volume), file, context.Mode);
        return await context.RunAsync(await export.PlanAsync(context.Source.Engine, invocation.Cancel));
    }

    private static async Task<int> ImportAsync(Invocation invocation)
    {
        var file = FileNamed(invocation.Find(Archive));
        if (file is null && !Console.IsInputRedirected && !invocation.Get(Flags.DryRun))
        {
            throw new UsageException("name the file to import, or pipe it in.");
        }

        var folder = invocation.Get(Folder) is { } path ? RestorePlanner.Normalize([path])[0] : null;
        var import = new VolumeImport(
            invocation.Get(Volume), file, folder, invocation.Get(VolumeCommandContext.Replace));
        await using var context = await VolumeCommandContext.OpenAsync(invocation);
        return await context.RunAsync(await import.PlanAsync(context.Target.Engine, invocation.Cancel));
    }

    private static async Task<int> CopyAsync(Invocation invocation)
    {
        if (invocation.Find(Target) is null && invocation.Get(Flags.TargetEngine) is null)
        {
            throw new UsageException("name a second volume, or another engine with --to.");
        }

        await using var context = await VolumeCommandContext.OpenAsync(invocation);
        var replace = invocation.Get(VolumeCommandContext.Replace);
        var copy = new VolumeCopy(invocation.Get(Volume), invocation.Find(Target), context.Mode, replace);
        return await context.RunAsync(
            await copy.PlanAsync(context.Source.Engine, context.Target.Engine, invocation.Cancel));
    }
}
