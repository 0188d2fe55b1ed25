// Unity promises only ES5 here. HEAPU8 is read afresh in every call, because growth replaces it, and pointers go
// through >>> 0, because those above 2 GB arrive negative. Nothing calls back into C#, so no dynCall is needed.
mergeInto(LibraryManager.library, {
  Tickfish_Open: function () {
    return Module["tickfishBridge"].open();
  },

  // Returns the size of the batch. One that does not fit is left for Tickfish_CopyBatch.
  Tickfish_Exchange: function (handle, commands, length, events, capacity) {
    commands >>>= 0;
    var batch = Module["tickfishBridge"].exchange(handle, HEAPU8.subarray(commands, commands + length));
    if (batch.length <= capacity) HEAPU8.set(batch, events >>> 0);
    return batch.length;
  },

  Tickfish_CopyBatch: function (handle, events, capacity) {
    var batch = Module["tickfishBridge"].lastBatch(handle);
    if (batch.length <= capacity) HEAPU8.set(batch, events >>> 0);
    return batch.length;
  },

  Tickfish_Close: function (handle) {
    Module["tickfishBridge"].close(handle);
  }
});
