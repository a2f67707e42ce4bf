namespace VBackup.Core.Contracts.Sources;

/// <summary>
/// A module that takes a source that is a single file. It stores that file under the source's name, where it would
/// otherwise store a folder.
/// </summary>
internal interface ITakesFiles;
