/* Stands in for FreeRTOS: the probe declares what the example uses. */
