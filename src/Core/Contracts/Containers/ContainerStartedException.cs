namespace VBackup.Core.Contracts.Containers;

/// <summary>Something else has started containers while their data had to stay still.</summary>
internal sealed class ContainerStartedException(IEnumerable<Container> started) : BackupException(
    $"something else started {Words.List(started.Select(container => container.Name))} "
    + "while the data had to stay still");
