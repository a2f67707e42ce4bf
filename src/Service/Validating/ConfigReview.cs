using VBackup.Core.Configuration;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Secrets;
using VBackup.Service.Configuration;

namespace VBackup.Service.Validating;

/// <summary>The errors and warnings of all config files, including <c>service.json</c>.</summary>
internal sealed record ConfigReview(
    IReadOnlyList<JobEntry> Jobs, IReadOnlyList<string> Errors, IReadOnlyList<string> Warnings)
{
    public bool IsReadable => Installation is not null;

    public Installation? Installation { get; private init; }

    public ServiceFile? Service { get; private init; }

    /// <param name="name">
    /// The only job to review, in which case <c>service.json</c> is left out. Null reviews everything.
    /// </param>
    public static ConfigReview Of(Func<ConfigLoader> readBaseFile, string? name)
    {
        try
        {
            var loader = readBaseFile();
            var (service, serviceError) = name is null ? ReadService(loader) : default;
            var installation = service?.NeedsNoJobs(loader.Settings) == true ? Installation.Empty : loader.Load();
            var entries = installation.Select(name);
            var secrets = entries.Usable().SelectMany(job => job.Parts.SelectMany(job.SecretsOf))
                .Concat(installation.Reporters.SelectMany(reporter => reporter.Secrets))
                .Concat(service?.Secrets ?? [])
                .ToList();
            var errors = entries.Select(entry => entry.Error)
                .Concat(installation.ReporterErrors)
                .Append(serviceError);
            var warnings = installation.WarningsFor(entries)
                .Concat(service?.Warnings ?? [])
                .Select(warning => $"{warning}")
                .Concat(SecretResolver.Problems(secrets))
                .Concat(ConfigPermissions.Warnings(loader.Settings, entries, secrets, loader.KeyFiles));
            return new ConfigReview(entries, [.. errors.OfType<string>().Distinct()], [.. warnings.Distinct()])
            {
                Installation = installation,
                Service = service?.File,
            };
        }
        catch (ConfigException fatal)
        {
            return new ConfigReview([], [fatal.Message], []);
        }
    }

    private static (ServiceConfig? Config, string? Error) ReadService(ConfigLoader loader)
    {
        try
        {
            return (ServiceConfig.Load(loader), null);
        }
        catch (ConfigException error) when (Directory.Exists(loader.Settings.JobsDirectory))
        {
            return (null, error.Message);
        }
    }
}
