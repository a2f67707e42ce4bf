namespace VBackup.Core.Repositories;

/// <summary>
/// Work that only reads a repository. If it throws because a file has yet to be fetched, it is run again.
/// </summary>
public delegate Task RepositoryReader(IRepository repository, CancellationToken cancel);
