using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Catalog;
using VBackup.Core.Configuration.Labels;
using VBackup.Core.Configuration.Loading;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Files;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Secrets;

namespace VBackup.Core.Configuration;

/// <summary>
/// Reads all config files. Only a mistake in the base file is fatal. Any other mistake fails just the job or reporter
/// that has it.
/// </summary>
internal sealed class ConfigLoader
{
    private static readonly Type[] Sections =
        [typeof(BaseFile), typeof(Timeframes.Definition), typeof(JobFile), typeof(JobFile.NamedSource)];

    private readonly List<ConfigWarning> _warnings = [];
    private readonly OptionsBinder _binder;
    private readonly ModuleReader _modules;
    private readonly LabelledContainers _labelledContainers;
    private readonly Lock _gate = new();
    private readonly int _warningsOfBaseFile;
    private ConfigSection? _logins;

    /// <summary>Reads the base file, which is all that recovery needs.</summary>
    /// <param name="connect">
    /// Makes a client for the container engine. It is called only if jobs are read from labels.
    /// </param>
    /// <param name="sourceHost">The machine whose remote copies the jobs are to find, if not this one.</param>
    public ConfigLoader(
        string? requestedFile,
        ModuleCatalog catalog,
        SecretMask mask,
        Func<string?, IContainerEngine> connect,
        string? sourceHost = null)
    {
        var path = ConfigSearch.Locate(requestedFile);
        Catalog = catalog;
        var unknownKeys = new UnknownKeys(() => Catalog.OptionRecords.Concat(Sections), typeof(JobFile), Warn);
        _binder = new OptionsBinder(Path.GetDirectoryName(path)!, unknownKeys, mask, FindLogin);
        var baseFile = _binder.Bind<BaseFile>(ConfigParser.ParseFile(path, path), "");
        Settings = baseFile.ToSettings(path) with { SourceHost = sourceHost };
        if (sourceHost is not null)
        {
            _binder.HostName = HostPlaceholder.RequireName(sourceHost);
        }

        Catalog = catalog.WithPluginsIn(Settings.PluginsDirectory);
        _modules = new ModuleReader(Catalog, _binder);
        _labelledContainers = new LabelledContainers(() => connect(Settings.DockerHost));
        _warningsOfBaseFile = _warnings.Count;
        JobFolder = new JobFolder(Settings);
    }

    public Settings Settings { get; }

    public ModuleCatalog Catalog { get; }

    public JobFolder JobFolder { get; }

    /// <inheritdoc cref="OptionsBinder.KeyFiles"/>
    public IReadOnlySet<string> KeyFiles => _binder.KeyFiles;

    /// <summary>Reads the files afresh each time.</summary>
    public Installation Load()
    {
        lock (_gate)
        {
            ForgetLastReading();

            // Broken frames fail each job, and so reach the reporters.
            var frames = new Lazy<Timeframes>(() => Timeframes.Load(Settings, _binder));
            var files = JobFolder.List();
            List<JobEntry> jobs = [.. files.Select(file => ReadJob(frames, file))];
            if (Settings.LabelPrefix is { } prefix)
            {
                jobs = [.. jobs, .. ReadLabels(prefix, frames, jobs)];
            }

            jobs = RefuseSharedNames(jobs);
            jobs = jobs.ConvertAll(new SharedDestinations(jobs, Warn).Mark);
            jobs = new ReservedPaths(Settings).AddTo(jobs, files);
            var reporterErrors = new List<string>();
            var reporters = ReadReporters(reporterErrors);
            var warnings = _warnings.Distinct().ToList();
            var warningsByFile = warnings.ToLookup(warning => warning.Location.File);
            jobs = jobs.ConvertAll(entry => entry with { Warnings = [.. warningsByFile[entry.Location.File]] });
            return new Installation(jobs, reporters, reporterErrors, warnings);
        }
    }

    /// <summary>Reads the reporters, and returns those that can be used.</summary>
    /// <param name="errors">Receives a message for each reporter that cannot be used.</param>
    public IReadOnlyList<Configured<IReporter>> LoadReporters(List<string> errors)
    {
        lock (_gate)
        {
            ForgetLastReading();
            return ReadReporters(errors);
        }
    }

    public IReadOnlyList<string> LoadFrames() => Timeframes.Load(Settings, _binder).Identifiers;

    /// <summary>Reads a job that no file defines, to learn what it would get from the rest of the config.</summary>
    public Job ReadJob(ConfigNode root, string name)
    {
        lock (_gate)
        {
            return NewReader(Timeframes.Load(Settings, _binder)).Read(root, name);
        }
    }

    /// <summary>Reads a further file into its options record.</summary>
    public (T Options, List<Secret> Secrets, List<ConfigWarning> Warnings) Read<T>(string path)
    {
        lock (_gate)
        {
            ForgetLastReading();
            var secrets = new List<Secret>();
            var options = (T)_binder.Bind(typeof(T), Parse(path), "", secrets);
            return (options, secrets, _warnings[_warningsOfBaseFile..]);
        }
    }

    /// <summary>Goes by the change time, because a file that is copied or moved here may keep an old date.</summary>
    private static DateTimeOffset LastChanged(string file) =>
        File.Exists(file) && FileStatus.Of(RawPath.From(Paths.Real(file))) is { } status ? status.Changed : default;

    /// <summary>
    /// Jobs of one name would share state and store, and prune each other's archives, so neither runs.
    /// </summary>
    private static List<JobEntry> RefuseSharedNames(List<JobEntry> entries)
    {
        var byName = entries.Where(entry => entry.Job is not null).ToLookup(entry => entry.Name);
        return entries.ConvertAll(entry =>
        {
            if (entry.Job is null
                || byName[entry.Name].FirstOrDefault(other => other.Location != entry.Location) is not { } twin)
            {
                return entry;
            }

            var error =
                $"{entry.Location}: the job name \"{entry.Name}\" is also used in {twin.Location}. Rename one of them.";
            return entry with { Job = null, Error = error };
        });
    }

    private void ForgetLastReading()
    {
        _warnings.RemoveRange(_warningsOfBaseFile, _warnings.Count - _warningsOfBaseFile);
        _logins = null;
    }

    private void Warn(Location location, string message) => _warnings.Add(new ConfigWarning(location, message));

    private JobEntry ReadJob(Lazy<Timeframes> frames, string file)
    {
        var stem = Path.GetFileNameWithoutExtension(file);
        var entry = new JobEntry(stem, stem, new Location(Settings.Shown(file))) { Edited = LastChanged(file) };
        try
        {
            var root = Parse(file);
            if ((root as ConfigSection)?["name"] is ConfigValue name
                && NameRules.Problem("job name", name.Text.Trim()) is null)
            {
                entry = entry with { Name = name.Text.Trim(), Location = name.Location };
            }

            return entry with { Job = NewReader(frames.Value).Read(root, stem) };
        }
        catch (ConfigException error)
        {
            return entry with { Error = error.Message };
        }
    }

    private List<JobEntry> ReadLabels(string prefix, Lazy<Timeframes> frames, List<JobEntry> fileJobs)
    {
        var labelJobs = new LabelJobs(
            Catalog.BuiltInTypes(ModuleKind.Database), _modules, Settings, prefix, fileJobs,
            () => NewReader(frames.Value.With(Timeframes.Daily)), Warn);

        // Labels take effect once both their container and the base file's "labels" exist.
        var turnedOn = LastChanged(Settings.BaseFile!);
        return labelJobs.Read(_labelledContainers)
            .ConvertAll(entry => entry.Edited < turnedOn ? entry with { Edited = turnedOn } : entry);
    }

    private JobReader NewReader(Timeframes frames) => new(Settings, frames, _binder, _modules);

    private List<Configured<IReporter>> ReadReporters(List<string> errors)
    {
        var reporters = new List<Configured<IReporter>>();
        IReadOnlyList<ConfigNode> nodes = [];
        Try(() => nodes = File.Exists(Settings.ReportingFile)
            ? OptionsBinder.AsList(Parse(Settings.ReportingFile))
            : []);
        foreach (var node in nodes)
        {
            Try(() => reporters.Add(_modules.ReadInline<IReporter>(node, "reporter")));
        }

        return reporters;

        void Try(Action read)
        {
            try
            {
                read();
            }
            catch (ConfigException error)
            {
                errors.Add(error.Message);
            }
        }
    }

    private ConfigNode FindLogin(ConfigValue reference)
    {
        var name = reference.Text.Trim();
        var file = Settings.Shown(Settings.LoginsFile);
        if (!File.Exists(Settings.LoginsFile))
        {
            throw new ConfigException(
                reference.Location,
                $"unknown login \"{name}\": {file} does not exist. Create it, with an entry of that name.");
        }

        _logins ??= OptionsBinder.AsSection(Parse(Settings.LoginsFile), "");
        return _logins[name] ?? throw new ConfigException(
            reference.Location,
            $"unknown login \"{name}\" in {file}. "
            + $"{Spelling.Suggest(name, [.. _logins.Entries.Select(entry => entry.Key)])}");
    }

    private ConfigNode Parse(string path) => ConfigParser.ParseFile(path, Settings.Shown(path));
}
