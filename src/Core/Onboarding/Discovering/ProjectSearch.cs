using System.IO.Enumeration;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Onboarding.Discovering;

/// <param name="Options">The fewest options with which a job reads the project the same way.</param>
internal sealed record FoundProject(ComposeProject Project, ProjectOptions Options);

/// <summary>Finds Compose projects: those that containers come from, and those in folders.</summary>
internal sealed class ProjectSearch(IContainerEngine engine, ProjectReader readProject)
{
    private static readonly string[] NeverEntered = [".git", "node_modules", ".snapshots", ".zfs"];

    private readonly List<FoundProject> _found = [];
    private readonly HashSet<string> _startedFolders = [], _seenFolders = [];
    private readonly List<(string Folder, string Message)> _errors = [];

    /// <summary>The projects found, without those that are only parts of other projects.</summary>
    public List<FoundProject> Found =>
        _found.FindAll(found => _startedFolders.Contains(found.Options.Path) || !IsPart(found.Project.ComposeFiles[0]));

    /// <summary>
    /// Why projects could not be read. Files that another project includes are left out, as they need not be valid
    /// alone.
    /// </summary>
    public List<string> Errors =>
    [
        .. _errors.Where(error => !ComposeProject.UsualFiles.Any(name => IsPart(Path.Join(error.Folder, name))))
            .Select(error => error.Message)
            .Distinct(),
    ];

    /// <summary>
    /// Adds the projects of these containers, whose labels say how Compose was started. The Compose files may be gone,
    /// or lie in the container of a web interface.
    /// </summary>
    public void AddFrom(IEnumerable<Container> containers)
    {
        var started = containers.Where(container => container.ComposeLabel("project.working_dir") is ['/', ..]);
        foreach (var container in started.DistinctBy(container => container.Project))
        {
            var folder = Paths.Absolute(container.ComposeLabel("project.working_dir")!, "/");
            var files = Listed("project.config_files");
            var envFiles = Listed("project.environment_file");
            if (engine.IsLocal
                && files.Count > 0
                && files.Concat(envFiles).All(file => File.Exists(Paths.Absolute(file, folder))))
            {
                _startedFolders.Add(folder);
                _seenFolders.Add(Paths.Real(folder));
                Add(new()
                {
                    Path = folder,
                    Name = container.Project,
                    Files = files,
                    EnvFiles = envFiles is [".env"] ? [] : envFiles,
                });
            }

            List<string> Listed(string label) =>
            [
                .. (container.ComposeLabel(label) ?? "").Split(',', StringSplitOptions.RemoveEmptyEntries)
                    .Select(file => Paths.Below(folder, Paths.Absolute(file, folder)) ?? file),
            ];
        }
    }

    public void AddFrom(string root, CancellationToken cancel)
    {
        var options = new EnumerationOptions { RecurseSubdirectories = true, AttributesToSkip = 0 };
        var folders = new FileSystemEnumerable<string>(root, (ref entry) => entry.Directory.ToString(), options)
        {
            ShouldIncludePredicate = (ref entry) => ComposeProject.UsualFiles.Contains(entry.FileName.ToString()),
            ShouldRecursePredicate = (ref entry) => !cancel.IsCancellationRequested
                && !entry.Attributes.HasFlag(FileAttributes.ReparsePoint)
                && IsEntered(entry.FileName.ToString(), entry.ToFullPath()),
        };
        foreach (var folder in folders.Distinct().Order(StringComparer.Ordinal))
        {
            if (_seenFolders.Add(Paths.Real(folder)))
            {
                Add(new ProjectOptions { Path = folder });
            }
        }

        cancel.ThrowIfCancellationRequested();
    }

    private static bool IsEntered(string name, string path) =>
        !NeverEntered.Contains(name)
        && !name.Contains(".vbackup-", StringComparison.Ordinal)
        && path is not ("/proc" or "/sys" or "/dev");

    private bool IsPart(string file) =>
        _found.Exists(found => found.Project.Parts.Contains(file) && found.Project.ComposeFiles[0] != file);

    private void Add(ProjectOptions options)
    {
        try
        {
            var project = readProject(options);
            if (options.Files.Count > 0 && ReadsAs(project, options with { Files = [] }))
            {
                options = options with { Files = [] };
            }

            if (options.Name is not null && ReadsAs(project, options with { Name = null }))
            {
                options = options with { Name = null };
            }

            _found.Add(new FoundProject(project, options));
        }
        catch (BackupException error)
        {
            _errors.Add((options.Path, error.Message));
        }
    }

    private bool ReadsAs(ComposeProject project, ProjectOptions options)
    {
        try
        {
            var other = readProject(options);
            return other.Name == project.Name && other.ComposeFiles.SequenceEqual(project.ComposeFiles);
        }
        catch (BackupException)
        {
            return false;
        }
    }
}
