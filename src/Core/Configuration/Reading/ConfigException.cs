using VBackup.Core.Platform;
using VBackup.Core.Secrets;

namespace VBackup.Core.Configuration.Reading;

/// <summary>
/// A mistake in a config file. The message often quotes the wrong value, which may be a URL with a password.
/// </summary>
internal sealed class ConfigException(Location location, string problem)
    : BackupException($"{location}: {ConnectionString.HidePasswordsInText(problem)}");
