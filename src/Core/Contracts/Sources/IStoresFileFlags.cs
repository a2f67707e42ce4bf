namespace VBackup.Core.Contracts.Sources;

/// <summary>A module that stores the flags that chattr sets, such as "immutable". A stage does not keep them.</summary>
internal interface IStoresFileFlags;
