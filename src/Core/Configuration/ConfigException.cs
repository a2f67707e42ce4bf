namespace VBackup.Core.Configuration;

public sealed class ConfigException(Location location, string problem) : BackupException($"{location}: {problem}");
