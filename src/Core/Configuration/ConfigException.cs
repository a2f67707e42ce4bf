namespace VBackup.Core.Configuration;

internal sealed class ConfigException(Location location, string problem) : BackupException($"{location}: {problem}");
