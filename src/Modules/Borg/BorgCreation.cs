using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Repositories;
using VBackup.Core.Tools;

namespace VBackup.Modules.Borg;

/// <summary>
/// Builds the call that makes an archive, with the sources shown to borg where the job's patterns expect them.
/// </summary>
internal sealed class BorgCreation(
    BorgCli borg, BorgCommands commands, BorgLocation location, RepositoryUse use, StepContext step)
{
    public async Task<ToolCall> CallAsync(string archive, CancellationToken cancel)
    {
        foreach (var pattern in commands.Patterns.OutsideSources)
        {
            step.Warn(
                $"the pattern \"{pattern}\" excludes nothing. "
                + "Start it with the path or the name of a source, or with */");
        }

        var renames = !use.Bare && await step.Tools.CanRenameAsync(borg.Call(), cancel);
        var roots = use.Sources.ToDictionary(
            source => source.Name, source => BorgLayout.PatternRoot(source, bare: !renames));
        var excludes = renames || use.Bare
            ? commands.Patterns.All.Select(pattern => $"--exclude={pattern}")
            : ExcludedOneByOne();
        var comment = BorgPlaceholders.Escape(BorgLayout.Comment(roots, use.IsSuspect));
        string[] options = ["--json", "--progress", $"--comment={comment}", .. excludes];
        var call = borg.Call(commands.Create(location.Archive(archive), roots, options));
        if (!renames)
        {
            return call with { WorkingDirectory = "/" };
        }

        foreach (var source in use.Sources)
        {
            PrepareMountPoint(source, Path.Join(use.StateDirectory, roots[source.Name]));
        }

        return call with
        {
            WorkingDirectory = use.StateDirectory,
            Mounts =
            [
                .. call.Mounts,
                .. use.Sources.Select(source => new Mount(source.Directory) { ShownAs = roots[source.Name] }),
            ],
        };
    }

    /// <summary>
    /// A file can be mounted only on a file, and a folder only on a folder. The empty mount points of earlier runs are
    /// still there, and a source may have changed its kind since.
    /// </summary>
    private static void PrepareMountPoint(SourceView source, string place)
    {
        if (File.Exists(place) == source.IsFile)
        {
            return;
        }

        FileTree.Delete(place);
        if (source.IsFile)
        {
            Disk.CreatePrivateDirectory(Path.GetDirectoryName(place)!);
            Disk.CreatePrivateFile(place).Dispose();
        }
    }

    /// <summary>
    /// Applies the patterns here and lists the excluded paths for borg. This is needed where borg sees the real paths.
    /// </summary>
    private string[] ExcludedOneByOne()
    {
        var patternOption = commands.Patterns.OtherOptions
            .FirstOrDefault(option => option.Split('=')[0] is "--pattern" or "--patterns-from" or "--exclude-from");
        if (patternOption is not null)
        {
            step.Warn(
                "without the right to mount, borg sees the sources' real paths, "
                + $"so {patternOption} has to be written for those");
        }

        var lines = string.Concat(
            from source in commands.Patterns.All.Count > 0 ? use.Sources : []
            from path in source.Outermost(commands.Patterns.Within(BorgLayout.PatternRoot(source, bare: false)))
            select BorgPatterns.Exactly(RawPath.From(BorgLayout.RealRoot(source)) / path) + "\n");
        return lines.Length == 0 ? [] : [$"--exclude-from={step.Scratch.NewFile("excludes", lines)}"];
    }
}
